package seed

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/acre-emulator/acre/internal/armcall"
	"github.com/acre-emulator/acre/internal/base/armerror"
)

// callARM makes a request as the default service principal.
func (r *run) callARM(ctx context.Context, method, id string, query url.Values, input, output any) error {
	return r.ARM.Call(ctx, r.caller, armcall.Request{Method: method, Path: id, Query: query, Body: input}, output)
}

// refusal returns ARM's error if it blames the request, and otherwise nil.
func refusal(err error) *armerror.Error {
	if refused, ok := errors.AsType[*armerror.Error](err); ok && refused.Status < http.StatusInternalServerError {
		return refused
	}
	return nil
}

// resource is the body of an ARM resource, as far as a seed sets it.
type resource struct {
	Location   string            `json:"location,omitempty"`
	SKU        *sku              `json:"sku,omitempty"`
	Tags       map[string]string `json:"tags,omitzero"`
	Properties map[string]any    `json:"properties,omitempty"`
}

type sku struct {
	Name string `json:"name"`
}

// lacks names the first thing that want sets and r does not have. Like ARM, it ignores case in all but tags.
func (r resource) lacks(want resource) string {
	switch {
	case want.Location != "" && !strings.EqualFold(strings.ReplaceAll(want.Location, " ", ""), r.Location):
		return "location"
	case want.SKU != nil && (r.SKU == nil || !strings.EqualFold(want.SKU.Name, r.SKU.Name)):
		return "sku"
	case want.Tags != nil && !maps.Equal(want.Tags, r.Tags):
		return "tags"
	}
	return lacking(r.Properties, want.Properties, "properties")
}

func lacking(have, want any, path string) string {
	switch want := want.(type) {
	case nil:
	case map[string]any:
		fields, _ := have.(map[string]any)
		for _, key := range slices.Sorted(maps.Keys(want)) {
			if missing := lacking(fields[key], want[key], path+"."+key); missing != "" {
				return missing
			}
		}
	case []any:
		items, _ := have.([]any)
		if !slices.EqualFunc(items, want, func(have, want any) bool { return lacking(have, want, path) == "" }) {
			return path
		}
	default:
		if !strings.EqualFold(fmt.Sprint(have), fmt.Sprint(want)) {
			return path
		}
	}
	return ""
}

// locateRefusal puts ARM's refusal on the line of what it speaks of, or else of the entry.
func (p place) locateRefusal(err error) error {
	refused := refusal(err)
	if refused == nil {
		return err
	}
	message := strings.ToLower(refused.Message)
	// Backwards, because a message that quotes the name as well is about the other value.
	for _, leaf := range slices.Backward(leaves("", p.node)) {
		if leaf.isMentionedIn(message) {
			p.node = leaf.value
			break
		}
	}
	return p.mistake("%v", refused)
}

// leaf is a single value, and the dotted path of keys that leads to it.
type leaf struct {
	path  string
	value *yaml.Node
}

// leaves lists the values that go into one request to ARM. Paths longer than any that ARM names are cut short.
func leaves(path string, node *yaml.Node) (all []leaf) {
	switch node = resolve(node); node.Kind {
	case yaml.ScalarNode:
		return []leaf{{strings.TrimPrefix(path, "."), node}}
	case yaml.SequenceNode:
		for _, item := range node.Content {
			all = append(all, leaves(path, item)...)
		}
	default:
		for key, value := range pairs(node) {
			if path != "" || (key.Value != "tokens" && key.Value != "images") {
				all = append(all, leaves(fmt.Sprintf("%.100s.%.100s", path, key.Value), value)...)
			}
		}
	}
	return all
}

func (l leaf) isMentionedIn(message string) bool {
	value, path := strings.ToLower(l.value.Value), strings.ToLower(l.path)
	return slices.ContainsFunc([]string{"'" + value + "'", `"` + value + `"`, "'" + path + " ", "'" + path + "."},
		func(mention string) bool { return strings.Contains(message, mention) })
}
