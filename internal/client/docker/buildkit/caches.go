package buildkit

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/distribution/reference"

	"github.com/acre-emulator/acre/internal/base/journal"
)

// cacheEditor sends the reads of a cache in a registry to the gateway: no source policy covers them. It keeps the first refusal.
type cacheEditor struct {
	*build
	ctx context.Context
	err error
}

func (b *build) redirectCaches(ctx context.Context, request message) (message, error) {
	e := &cacheEditor{build: b, ctx: ctx}
	request = request.editAttributes(solveFrontendAttrs, e.options).edit(solveCache, func(cache message) message {
		for _, entry := range cache.all(cacheExports) {
			if entry.text(optionType) == "registry" {
				e.checkExport(entry.attributes(optionAttrs)["ref"])
			}
		}
		return cache.edit(cacheImports, e.entry)
	})
	return request, e.err
}

func (b *build) redirectFrontendCaches(ctx context.Context, request message) (message, error) {
	e := &cacheEditor{build: b, ctx: ctx}
	request = request.editAttributes(frontendOptions, e.options).edit(frontendCacheImports, e.entry)
	return request, e.err
}

func (e *cacheEditor) fail(err error) {
	if e.err == nil {
		e.err = err
	}
}

// carried returns the name of a cache that lies in an emulated registry, and nil for any other.
func (e *cacheEditor) carried(operation, ref string) reference.Named {
	name, err := reference.ParseNormalizedNamed(ref)
	if err != nil {
		return nil // for BuildKit to refuse
	}
	carried, err := e.admit(e.ctx, operation, reference.Domain(name))
	if e.fail(err); !carried {
		return nil
	}
	return name
}

func (e *cacheEditor) checkExport(ref string) {
	if e.carried(journal.DockerPush, ref) != nil {
		e.fail(fmt.Errorf("acre: BuildKit cannot write a cache to %s; use --cache-to type=inline or type=local", ref))
	}
}

func (e *cacheEditor) source(ref string) string {
	name := e.carried(journal.DockerBuild, ref)
	if name == nil {
		return ref
	}
	if e.builder == InContainer {
		e.fail(errors.New("acre: a builder in a container cannot read the cache " + ref + "; leave out --cache-from, or use --builder default"))
		return ref
	}
	prefix, err := e.gateway.prefix(reference.Domain(name))
	e.fail(err)
	return prefix + strings.TrimPrefix(name.String(), reference.Domain(name)+"/")
}

func (e *cacheEditor) entry(entry message) message {
	if entry.text(optionType) != "registry" {
		return entry
	}
	return entry.editAttributes(optionAttrs, func(attributes map[string]string) { attributes["ref"] = e.source(attributes["ref"]) })
}

// options edits the two forms in which the Dockerfile frontend is told of caches.
func (e *cacheEditor) options(options map[string]string) {
	if list := options["cache-from"]; list != "" {
		refs := strings.Split(list, ",")
		for i, ref := range refs {
			refs[i] = e.source(ref)
		}
		options["cache-from"] = strings.Join(refs, ",")
	}
	var entries []struct {
		Type  string
		Attrs map[string]string
	}
	if json.Unmarshal([]byte(options["cache-imports"]), &entries) != nil {
		return
	}
	for _, entry := range entries {
		if entry.Type == "registry" && entry.Attrs != nil {
			entry.Attrs["ref"] = e.source(entry.Attrs["ref"])
		}
	}
	text, err := json.Marshal(entries)
	e.fail(err)
	options["cache-imports"] = string(text)
}
