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
	local, policy, err := b.localImages(ctx, request.attributes(solveFrontendAttrs)["image-resolve-mode"])
	if err != nil {
		return nil, err
	}
	if b.Link.Offline {
		policy = append(policy, offlinePolicy(local)...)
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

// localImages returns the names that BuildKit finds in the engine, for which it asks no registry, and the rules that make this so.
func (b *build) localImages(ctx context.Context, resolveMode string) (names []string, policy message, err error) {
	if b.builder == InContainer || resolveMode == "pull" {
		return nil, nil, nil
	}
	traits, err := b.Carrier.Engine.Traits(ctx)
	if err != nil || traits.Containerd && resolveMode != "local" {
		return nil, nil, err
	}
	images, err := b.Carrier.Engine.Images(ctx)
	for _, image := range images {
		familiar := image.RepoTags
		if !traits.Containerd { // which lists a digest for each image, but finds only those that were pulled by it
			familiar = slices.Concat(image.RepoTags, image.RepoDigests)
		}
		for _, text := range familiar {
			name, err := reference.ParseNormalizedNamed(text)
			if err != nil {
				continue // <none>:<none>
			}
			if _, isRegistry := b.Link.Label(reference.Domain(name)); !isRegistry && !b.Link.Offline {
				continue
			}
			names = append(names, name.String())
			if traits.Containerd {
				// BuildKit pins the tag that it has found, and 0.13 then asks the registry about that before it looks in the engine.
				policy = policy.add(policyRules, convert(exactly(name.String()+"@"+image.ID.String()), name.String()))
			}
		}
	}
	return names, policy, err
}

func exactly(image string) string { return "^" + regexp.QuoteMeta(imageScheme+image) + "$" }

func convert(pattern, image string) message {
	return rule(actionConvert, pattern).add(ruleUpdate, message{}.add(updateIdentifier, message(imageScheme+image)))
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
	return convert(anySpelling+"("+noneOf(here)+")$", prefix+"${1}"), err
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
		policy = policy.add(policyRules, rule(actionAllow, exactly(name)))
	}
	return policy
}
