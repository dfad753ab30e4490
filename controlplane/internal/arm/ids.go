package arm

import (
	"regexp"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"

	"github.com/Azure/azure-sdk-for-go/sdk/azcore/arm"
	"github.com/google/uuid"

	"github.com/acre-emulator/acre/internal/store/resources"
)

// maxIDLength keeps ids within what both databases can index.
const maxIDLength = 2000

// pattern returns a test for a whole string. The expression is compiled on first use.
func pattern(expression string) func(string) bool {
	compiled := sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile("^(?:" + expression + ")$") })
	return func(text string) bool { return compiled().MatchString(text) }
}

func isGUID(text string) bool {
	return len(text) == len(uuid.Nil.String()) && uuid.Validate(text) == nil
}

// isStorable reports whether text may be used as a key in the database.
func isStorable(text string) bool {
	return len(text) <= maxIDLength && utf8.ValidString(text) && !strings.ContainsFunc(text, unicode.IsControl)
}

func subscriptionPath(guid string) string {
	return "/subscriptions/" + guid
}

// parseLinkedID checks an id that a request's body has at path, and that it is of the kind.
func parseLinkedID[P any](id, path string, kind resources.Kind[P]) (*arm.ResourceID, error) {
	parsed, err := arm.ParseResourceID(id)
	if err != nil || !isStorable(id) {
		return nil, badRequest("LinkedInvalidPropertyId", "Property id '%s' at path '%s' is invalid. Expect fully qualified resource Id "+
			"that start with '/subscriptions/{subscriptionId}' or '/providers/{resourceProviderNamespace}/'.", id, path)
	}
	if !strings.EqualFold(parsed.ResourceType.String(), string(kind)) {
		return nil, badRequest("LinkedInvalidPropertyId", "Property id '%s' at path '%s' is invalid. Expect the id of a resource of type '%s'.", id, path, kind)
	}
	return parsed, nil
}

// within reports whether id is scope or lies below it. The tenant is "" or "/".
func within(id, scope string) bool {
	return strings.HasPrefix(strings.ToLower(id)+"/", strings.TrimSuffix(strings.ToLower(scope), "/")+"/")
}

// extensionScope returns the id of what a lock or a role assignment is on.
func extensionScope(id string) string {
	return dropSegments(id, 4) // providers, namespace, type, name
}

func dropSegments(path string, n int) string {
	for range n {
		path = path[:max(0, strings.LastIndexByte(path, '/'))]
	}
	return path
}

func lastSegment(path string) string {
	return path[strings.LastIndexByte(path, '/')+1:]
}

// nestedName returns the names of a resource and of its parents within the group, as in registry/webhook.
func nestedName(id *arm.ResourceID) string {
	if len(id.ResourceType.Types) > 1 {
		return nestedName(id.Parent) + "/" + id.Name
	}
	return id.Name
}
