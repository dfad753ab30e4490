package resourcemanager

import (
	"encoding/json"
	"errors"
	"maps"
	"net/http"
	"strings"

	"github.com/acre-emulator/acre/controlplane/internal/arm"
	"github.com/acre-emulator/acre/controlplane/internal/schema"
	"github.com/acre-emulator/acre/internal/base/armerror"
	"github.com/acre-emulator/acre/internal/store/resources"
)

// TagsKind is the type under which the tags of any scope are read and written.
const TagsKind = Namespace + "/tags"

type tagProperties struct {
	Tags map[string]string `json:"tags"`
}

func tagOperations() []arm.Operation {
	onTags := func(verb, method, action string, edit func(*arm.Request) (map[string]string, error)) arm.Operation {
		return arm.Operation{Name: "Tags_" + verb, Method: method, Scope: arm.AtAnyScope, Suffix: "/providers/" + TagsKind + "/default",
			Kind: TagsKind, Action: TagsKind + "/" + action, Handle: func(r *arm.Request) (*arm.Response, error) { return serveTags(r, edit) }}
	}
	return []arm.Operation{
		onTags("GetAtScope", http.MethodGet, "read", nil),
		onTags("CreateOrUpdateAtScope", http.MethodPut, "write", editTags),
		onTags("UpdateAtScope", http.MethodPatch, "write", editTags),
		onTags("DeleteAtScope", http.MethodDelete, "delete", func(*arm.Request) (map[string]string, error) { return nil, nil }),
	}
}

// serveTags answers with the scope's tags, having first set them to what edit returns.
func serveTags(r *arm.Request, edit func(*arm.Request) (map[string]string, error)) (_ *arm.Response, err error) {
	if r.Parent.Location == "" && r.Parent.Type != string(subscriptionKind) {
		return nil, armerror.ProviderError.Errorf("The scope '%s' does not support tags.", r.Scope())
	}
	if edit != nil {
		if r.Parent.Tags, err = edit(r); err != nil {
			return nil, err
		}
		r.Parent.Modified = r.Stamp()
		if err := resources.Kind[json.RawMessage](r.Parent.Type).Put(r.Ctx, r.Store, r.Parent); err != nil {
			return nil, err
		}
	}
	if r.Op.Method == http.MethodDelete {
		return arm.OK(nil), nil
	}
	properties := tagProperties{Tags: map[string]string{}}
	maps.Copy(properties.Tags, r.Parent.Tags)
	return arm.OK(arm.Document{ID: r.Parent.ID + r.Op.Suffix, Name: "default", Type: TagsKind, Properties: schema.Joined{properties}}), nil
}

func editTags(r *arm.Request) (map[string]string, error) {
	var in struct {
		Operation  string        `json:"operation" enum:"Replace Merge Delete"`
		Properties tagProperties `json:"properties"`
	}
	if err := r.Decode(&in); err != nil {
		return nil, err
	}
	given := in.Properties.Tags
	switch {
	case given == nil:
		return nil, arm.InvalidContent(errors.New("properties.tags is required"))
	case r.Op.Method == http.MethodPut || in.Operation == "Replace":
		return given, arm.CheckTags(given)
	case in.Operation == "":
		return nil, arm.InvalidContent(errors.New("operation is required"))
	}
	if err := arm.CheckTags(given); err != nil {
		return nil, err
	}
	tags := map[string]string{}
	maps.Copy(tags, r.Parent.Tags)
	for name, value := range given {
		// Delete takes a tag whatever its value when it is given none.
		maps.DeleteFunc(tags, func(oldName, oldValue string) bool {
			return strings.EqualFold(oldName, name) && (in.Operation == "Merge" || value == "" || value == oldValue)
		})
		if in.Operation == "Merge" {
			tags[name] = value
		}
	}
	return tags, arm.CheckTags(tags)
}
