package buildkit

import (
	"context"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/distribution/reference"

	"github.com/acre-emulator/acre/internal/base/hosts"
)

const imageScheme = "docker-image://"

// redirectBases adds the source policy. With no registry and not offline, there is none.
func (b *build) redirectBases(ctx context.Context, request message) (message, error) {
	// An instance that has stopped emulates nothing, and must not stop other builds.
	labels, _ := b.Link.Labels(ctx)
	if len(labels) == 0 && !b.Link.Offline {
		return request, nil
	}
	var local []string
	if b.builder == InEngine && request.attributes(solveFrontendAttrs)["image-resolve-mode"] != "pull" {
		var err error
		if local, err = b.localImages(ctx); err != nil {
			return nil, err
		}
	}
	var policy message
	if b.Link.Offline {
		policy = offlinePolicy(local)
	}
	for _, label := range labels {
		names := []string{hosts.Azure.LoginServer(label)}
		if b.carriesLocalNames() {
			names = append(names, b.Link.Routes.Names.LoginServer(label))
		}
		for _, host := range names {
			rule, err := b.ruleFor(host, local)
			if err != nil {
				return nil, err
			}
			policy = policy.add(policyRules, rule)
		}
	}
	return request.add(solveSourcePolicy, policy), nil
}

// localImages returns every name under which BuildKit finds an image in the engine, and so asks no registry.
func (b *build) localImages(ctx context.Context) ([]string, error) {
	traits, err := b.Carrier.Engine.Traits(ctx)
	if err != nil {
		return nil, err
	}
	images, err := b.Carrier.Engine.Images(ctx)
	var names []string
	for _, image := range images {
		for _, familiar := range slices.Concat(image.RepoTags, image.RepoDigests) {
			name, err := reference.ParseNormalizedNamed(familiar)
			if err != nil {
				continue // <none>:<none>
			}
			_, isTagged := name.(reference.Tagged)
			switch {
			case isTagged && traits.Containerd: // where BuildKit pins the tag before it looks again
				names = append(names, name.String(), name.String()+"@"+image.ID.String())
			case isTagged || !traits.Containerd: // which lists a digest for each image, but finds only those pulled by it
				names = append(names, name.String())
			}
		}
	}
	return names, err
}

func rule(action uint64, pattern string) message {
	return message{}.addNumber(ruleAction, action).
		add(ruleSelector, message{}.add(selectorIdentifier, message(pattern)).addNumber(selectorMatchType, matchRegex))
}

// ruleFor sends to the gateway whatever is asked of a registry and is not in the engine already.
func (b *build) ruleFor(host string, local []string) (message, error) {
	label, domain, _ := strings.Cut(host, ".")
	anySpelling := "^" + imageScheme + "(?i:" + regexp.QuoteMeta(label) + `(?:\.[a-z0-9]+\.geo)?\.` + regexp.QuoteMeta(domain) + ")(?::443)?/"
	if b.builder == InContainer {
		return rule(actionDeny, anySpelling), nil
	}
	var here []string
	for _, name := range local {
		if rest, ok := strings.CutPrefix(name, host+"/"); ok {
			here = append(here, rest)
		}
	}
	prefix, err := b.gateway.prefix(host)
	update := message{}.add(updateIdentifier, message(imageScheme+prefix+"${1}"))
	return rule(actionConvert, anySpelling+"("+noneOf(here)+")$").add(ruleUpdate, update), err
}

// noneOf returns a pattern for any text but these, which are ASCII. A rule that allows cannot hold back one that converts,
// and Go's patterns have no negation, so it spells out each way to part from them.
func noneOf(texts []string) string {
	if len(texts) == 0 {
		return ".*"
	}
	var ways []string
	if !slices.Contains(texts, "") {
		ways = append(ways, "")
	}
	byFirst, firsts := map[string][]string{}, ""
	for _, text := range texts {
		if text != "" {
			byFirst[text[:1]] = append(byFirst[text[:1]], text[1:])
		}
	}
	for _, first := range slices.Sorted(maps.Keys(byFirst)) {
		literal := strings.ReplaceAll(regexp.QuoteMeta(first), "-", `\-`)
		ways, firsts = append(ways, literal+noneOf(byFirst[first])), firsts+literal
	}
	return "(?:" + strings.Join(append(ways, `[^\n`+firsts+"].*"), "|") + ")"
}

// offlinePolicy denies every source but those on loopback, in the engine or from the client. Of the rules that match, the last counts.
func offlinePolicy(local []string) message {
	policy := message{}.
		add(policyRules, rule(actionDeny, `^(docker-image|git|https?)://`)).
		add(policyRules, rule(actionAllow, `^[a-z-]+://(127\.[0-9.]+|\[::1\]|([^/@]+\.)?localhost|buildkit-session)(:[0-9]+)?/`))
	for _, name := range local {
		policy = policy.add(policyRules, rule(actionAllow, "^"+regexp.QuoteMeta(imageScheme+name)+"$"))
	}
	return policy
}
