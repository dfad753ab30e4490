package arm

import (
	"strings"

	"github.com/Azure/azure-sdk-for-go/sdk/azcore/arm"

	"github.com/acre-emulator/acre/controlplane/internal/odata"
	"github.com/acre-emulator/acre/internal/store/resources"
)

// candidate is a resource with one of its tags, so that tagName and tagValue speak of the same one.
type candidate[P any] struct {
	*resources.Resource[P]
	tagName, tagValue string
}

// filters are the tests that a list's $filter may use.
type filters[P any] = odata.Vocabulary[candidate[P]]

func compileFilter[P any](filter string, vocabulary filters[P]) (func(*resources.Resource[P]) bool, error) {
	matches, err := odata.Compile(filter, vocabulary)
	if err != nil {
		return nil, badRequest("InvalidFilterInQueryString", "Invalid $filter specified in the query string: %s.", err)
	}
	return func(resource *resources.Resource[P]) bool {
		for name, value := range resource.Tags {
			if matches(candidate[P]{Resource: resource, tagName: name, tagValue: value}) {
				return true
			}
		}
		return len(resource.Tags) == 0 && matches(candidate[P]{Resource: resource})
	}, nil
}

// resourceFilters are those of ARM's lists of groups and resources.
func resourceFilters[P any]() filters[P] {
	groupOf := func(c candidate[P]) string {
		id, err := arm.ParseResourceID(c.ID)
		if err != nil {
			return ""
		}
		return id.ResourceGroupName
	}
	lower := strings.ToLower
	return filters[P]{
		"resourcetype":               func(c candidate[P], v string) bool { return strings.EqualFold(c.Type, v) },
		"name":                       func(c candidate[P], v string) bool { return strings.EqualFold(c.Name, v) },
		"location":                   func(c candidate[P], v string) bool { return c.Location == shortName(v) },
		"resourcegroup":              func(c candidate[P], v string) bool { return strings.EqualFold(groupOf(c), v) },
		"identity/principalid":       func(c candidate[P], v string) bool { return strings.EqualFold(c.Identity.PrincipalID, v) },
		"tagname":                    func(c candidate[P], v string) bool { return strings.EqualFold(c.tagName, v) },
		"tagvalue":                   func(c candidate[P], v string) bool { return c.tagValue == v },
		"startswith(tagname)":        func(c candidate[P], v string) bool { return strings.HasPrefix(lower(c.tagName), lower(v)) },
		"substringof(name)":          func(c candidate[P], v string) bool { return strings.Contains(lower(c.Name), lower(v)) },
		"substringof(resourcegroup)": func(c candidate[P], v string) bool { return strings.Contains(lower(groupOf(c)), lower(v)) },
	}
}

// extensionFilters are those of locks and role assignments: atScope() keeps what holds for the scope itself.
func extensionFilters[P any](r *request) filters[P] {
	return filters[P]{"atscope()": func(c candidate[P], _ string) bool { return within(r.scope(), extensionScope(c.ID)) }}
}
