package arm

import (
	"encoding/json"
	"errors"
	"maps"
	"net/http"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/acre-emulator/acre/controlplane/internal/schema"
	"github.com/acre-emulator/acre/internal/store/resources"
)

const (
	tagsKind = resourcesNamespace + "/tags"

	maxTags           = 50
	maxTagNameLength  = 512
	maxTagValueLength = 256
)

type tagProperties struct {
	Tags map[string]string `json:"tags"`
}

func checkTags(tags map[string]string) error {
	if len(tags) > maxTags {
		return badRequest("InvalidTagCount", "Too many tags on the resource/resource group. Requested tag count '%d'. Maximum number of tags allowed '%d'.", len(tags), maxTags)
	}
	seen := map[string]bool{}
	for name, value := range tags {
		switch {
		case strings.ContainsAny(name, `<>%&\?/`) || strings.ContainsFunc(name, unicode.IsControl):
			return badRequest("InvalidTagNameCharacters", `The tag names '%s' have reserved characters '<,>,%%,&,\,?,/' or control characters.`, name)
		case strings.TrimSpace(name) == "" || utf8.RuneCountInString(name) > maxTagNameLength:
			return badRequest("InvalidTagNameLength", "A tag name must have from 1 to %d characters.", maxTagNameLength)
		case utf8.RuneCountInString(value) > maxTagValueLength:
			return badRequest("InvalidTagValueLength", "The value of the tag '%s' is longer than %d characters.", name, maxTagValueLength)
		case seen[strings.ToLower(name)]:
			return badRequest("DuplicateTags", "The tag '%s' is given twice. Tag names do not differ by case.", name)
		}
		seen[strings.ToLower(name)] = true
	}
	return nil
}

func tagOperations() []operation {
	onTags := func(verb, method, action string, edit func(*request) (map[string]string, error)) operation {
		return operation{name: "Tags_" + verb, method: method, scope: atAnyScope, suffix: "/providers/" + tagsKind + "/default",
			kind: tagsKind, action: tagsKind + "/" + action, handle: func(r *request) (*response, error) { return serveTags(r, edit) }}
	}
	return []operation{
		onTags("GetAtScope", http.MethodGet, "read", nil),
		onTags("CreateOrUpdateAtScope", http.MethodPut, "write", editTags),
		onTags("UpdateAtScope", http.MethodPatch, "write", editTags),
		onTags("DeleteAtScope", http.MethodDelete, "delete", func(*request) (map[string]string, error) { return nil, nil }),
	}
}

// serveTags answers with the scope's tags, having first set them to what edit returns.
func serveTags(r *request, edit func(*request) (map[string]string, error)) (_ *response, err error) {
	if r.parent.Location == "" && r.parent.Type != string(subscriptionKind) {
		return nil, armError(http.StatusMethodNotAllowed, "ProviderError", "The scope '%s' does not support tags.", r.scope())
	}
	if edit != nil {
		if r.parent.Tags, err = edit(r); err != nil {
			return nil, err
		}
		r.parent.Modified = r.stamp()
		if err := resources.Kind[json.RawMessage](r.parent.Type).Put(r.ctx, r.store, r.parent); err != nil {
			return nil, err
		}
	}
	if r.op.method == http.MethodDelete {
		return ok(nil), nil
	}
	properties := tagProperties{Tags: map[string]string{}}
	maps.Copy(properties.Tags, r.parent.Tags)
	return ok(document{ID: r.parent.ID + r.op.suffix, Name: "default", Type: tagsKind, Properties: schema.Joined{properties}}), nil
}

func editTags(r *request) (map[string]string, error) {
	var in struct {
		Operation  string        `json:"operation" enum:"Replace Merge Delete"`
		Properties tagProperties `json:"properties"`
	}
	if err := r.decode(&in); err != nil {
		return nil, err
	}
	given := in.Properties.Tags
	switch {
	case given == nil:
		return nil, invalidContent(errors.New("properties.tags is required"))
	case r.op.method == http.MethodPut || in.Operation == "Replace":
		return given, checkTags(given)
	case in.Operation == "":
		return nil, invalidContent(errors.New("operation is required"))
	}
	if err := checkTags(given); err != nil {
		return nil, err
	}
	tags := map[string]string{}
	maps.Copy(tags, r.parent.Tags)
	for name, value := range given {
		// Delete takes a tag whatever its value when it is given none.
		maps.DeleteFunc(tags, func(oldName, oldValue string) bool {
			return strings.EqualFold(oldName, name) && (in.Operation == "Merge" || value == "" || value == oldValue)
		})
		if in.Operation == "Merge" {
			tags[name] = value
		}
	}
	return tags, checkTags(tags)
}
