package seed

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"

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

// address is where ARM has a resource.
type address struct {
	id, version string
	// reveal is the action that gives the properties which a GET leaves out, if there are any.
	reveal string
}

func (a address) query() url.Values { return url.Values{"api-version": {a.version}} }

func (r *run) read(ctx context.Context, where address, into *resource) error {
	if err := r.callARM(ctx, http.MethodGet, where.id, where.query(), nil, into); err != nil {
		return err
	}
	return r.reveal(ctx, where, into)
}

// reveal adds a resource's secrets, which come by themselves or as a whole resource.
func (r *run) reveal(ctx context.Context, where address, into *resource) error {
	if where.reveal == "" {
		return nil
	}
	var answer map[string]any
	if err := r.callARM(ctx, http.MethodPost, where.id+"/"+where.reveal, where.query(), nil, &answer); err != nil {
		return err
	}
	if properties, whole := answer["properties"].(map[string]any); whole {
		answer = properties
	}
	maps.Copy(into.Properties, answer)
	return nil
}

// ensure writes want unless the resource has all of it already, so that a second run changes not even a timestamp.
// A new resource is made from want, with defaults for the rest.
func (r *run) ensure(ctx context.Context, at place, title string, where address, want, defaults resource) error {
	var have resource
	err := r.read(ctx, where, &have)
	method, body := http.MethodPatch, want
	switch {
	case refusal(err) != nil:
		method, body.Location, body.SKU = http.MethodPut, cmp.Or(want.Location, defaults.Location), cmp.Or(want.SKU, defaults.SKU)
	case err != nil || have.lacks(want) == "":
		return err
	case have.lacks(want) == "location":
		return at.field("location").mistake("%s is already in %s, and cannot move", title, have.Location)
	}
	var written resource
	if err = r.callARM(ctx, method, where.id, where.query(), body, &written); err == nil {
		err = r.reveal(ctx, where, &written)
	}
	if err != nil {
		return err
	}
	if path := written.lacks(want); path != "" {
		for key := range strings.SplitSeq(path, ".") {
			at = at.field(key)
		}
		return at.mistake("ARM does not keep %s for %s: check its spelling, and that it can be set", path, title)
	}
	r.Changed = append(r.Changed, title)
	return nil
}

// exact is a value whose letter case matters.
type exact string

// member is a list of one, which ARM merges by name into the list that it has.
type member [1]any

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
	case exact:
		if have != string(want) {
			return path
		}
	case map[string]any:
		fields, _ := have.(map[string]any)
		for _, key := range slices.Sorted(maps.Keys(want)) {
			if missing := lacking(fields[key], want[key], path+"."+key); missing != "" {
				return missing
			}
		}
	case member:
		items, _ := have.([]any)
		if !slices.ContainsFunc(items, func(have any) bool { return lacking(have, want[0], path) == "" }) {
			return path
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
