package seed

import (
	"cmp"
	"context"
	"encoding/base64"
	"net/url"
	"path"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/acre-emulator/acre/internal/base/wire"
	"github.com/acre-emulator/acre/internal/store/resources"
)

const taskVersion = "2025-03-01-preview"

// children declares what lies below one registry.
type children struct {
	*run
	registryID, location string
}

func (c children) id(collection, name string) string {
	return c.registryID + "/" + collection + "/" + url.PathEscape(name)
}

func (c children) token(ctx context.Context, at place, t token) error {
	scopeMap := cmp.Or(t.ScopeMap, t.Name+"-scope-map") // as az names it
	scopeMapID, id := c.id("scopeMaps", scopeMap), c.id("tokens", t.Name)
	if len(t.Actions) > 0 {
		want := resource{Properties: map[string]any{"actions": listOf(t.Actions)}}
		if err := c.ensure(ctx, at, "scope map "+scopeMap, address{id: scopeMapID, version: registryVersion}, want, resource{}); err != nil {
			return err
		}
	}
	want := resource{Properties: map[string]any{"scopeMapId": unescaped(scopeMapID)}}
	if err := c.ensure(ctx, at, "token "+t.Name, address{id: id, version: registryVersion}, want, resource{}); err != nil || t.Password == "" {
		return err
	}
	return c.fixPassword(ctx, unescaped(id), t)
}

// fixPassword goes past ARM, which can only generate a password.
func (c children) fixPassword(ctx context.Context, id string, t token) error {
	stored, err := resources.Tokens.Get(ctx, c.Resources, id)
	if err != nil {
		return err
	}
	fixed := resources.TokenPassword{Name: "password1", Value: t.Password, CreationTime: wire.TimeOffset{Time: c.Now()}}
	passwords := &stored.Properties.Credentials.Passwords
	if slices.ContainsFunc(*passwords, func(p resources.TokenPassword) bool { return p.Name == fixed.Name && p.Value == fixed.Value }) {
		return nil
	}
	others := slices.DeleteFunc(*passwords, func(p resources.TokenPassword) bool { return p.Name == fixed.Name })
	*passwords = append([]resources.TokenPassword{fixed}, others...)
	c.Changed = append(c.Changed, "password of token "+t.Name)
	return resources.Tokens.Put(ctx, c.Resources, stored)
}

func (c children) webhook(ctx context.Context, at place, w webhook) error {
	if len(w.Actions) == 0 {
		w.Actions = []string{"push"}
	}
	want := map[string]any{"serviceUri": exact(w.URI), "actions": listOf(w.Actions)}
	setIfGiven(want, "scope", w.Scope)
	if w.Headers != nil {
		headers := map[string]any{}
		for name, value := range w.Headers.toMap() {
			headers[name] = exact(value)
		}
		want["customHeaders"] = headers
	}
	where := address{id: c.id("webhooks", w.Name), version: registryVersion, reveal: "getCallbackConfig"}
	return c.ensure(ctx, at, "webhook "+w.Name, where, resource{Properties: want}, resource{Location: c.location})
}

func (c children) cacheRule(ctx context.Context, at place, rule cacheRule) error {
	want := map[string]any{"sourceRepository": rule.Source, "targetRepository": rule.Target}
	if rule.CredentialSet != "" {
		want["credentialSetResourceId"] = unescaped(c.id("credentialSets", rule.CredentialSet))
	}
	where := address{id: c.id("cacheRules", rule.Name), version: registryVersion}
	return c.ensure(ctx, at, "cache rule "+rule.Name, where, resource{Properties: want}, resource{})
}

func (c children) task(ctx context.Context, at place, t task) error {
	step, err := t.step()
	if err != nil {
		return err
	}
	// The triggers have the names that az gives them.
	triggers := map[string]any{"baseImageTrigger": map[string]any{"name": "defaultBaseimageTriggerName", "baseImageTriggerType": "Runtime"}}
	if t.Schedule != "" {
		triggers["timerTriggers"] = member{map[string]any{"name": "t1", "schedule": t.Schedule}}
	}
	want := map[string]any{"platform": map[string]any{"os": "linux"}, "step": step, "trigger": triggers}
	where := address{id: c.id("tasks", t.Name), version: taskVersion, reveal: "listDetails"}
	return c.ensure(ctx, at, "task "+t.Name, where, resource{Properties: want}, resource{Location: c.location})
}

func (t task) isBuild() bool {
	return t.Cmd == "" && !slices.Contains([]string{".yaml", ".yml"}, strings.ToLower(path.Ext(t.File)))
}

// step reads cmd and file as `az acr task create` does.
func (t task) step() (map[string]any, error) {
	step := map[string]any{}
	setIfGiven(step, "contextPath", t.Context)
	switch {
	case t.Cmd != "":
		type cmdStep struct {
			Cmd           string `yaml:"cmd"`
			KeepDirectory bool   `yaml:"disableWorkingDirectoryOverride"`
		}
		steps, err := yaml.Marshal([]cmdStep{{t.Cmd, true}})
		if err != nil {
			return nil, err
		}
		step["type"] = "EncodedTask"
		step["encodedTaskContent"] = exact(base64.StdEncoding.EncodeToString(append([]byte("version: v1.1.0\nsteps:\n"), steps...)))
	case !t.isBuild():
		step["type"], step["taskFilePath"] = "FileTask", exact(t.File)
	default:
		step["type"], step["dockerFilePath"], step["imageNames"] = "Docker", exact(t.File), listOf(t.Images)
	}
	return step, nil
}

func setIfGiven(properties map[string]any, name, value string) {
	if value != "" {
		properties[name] = exact(value)
	}
}

// listOf returns texts as they come back in decoded JSON.
func listOf(texts []string) []any {
	list := make([]any, len(texts))
	for i, text := range texts {
		list[i] = text
	}
	return list
}
