package arm

import (
	"strings"
	"unicode"
	"unicode/utf8"

	azarm "github.com/Azure/azure-sdk-for-go/sdk/azcore/arm"

	"github.com/acre-emulator/acre/internal/base/armerror"
	"github.com/acre-emulator/acre/internal/store/resources"
)

// maxIDLength keeps ids within what both databases can index.
const maxIDLength = 2000

// IsStorable reports whether text may be used as a key in the database.
func IsStorable(text string) bool {
	return len(text) <= maxIDLength && utf8.ValidString(text) && !strings.ContainsFunc(text, unicode.IsControl)
}

// ParseLinkedID checks an id that a request's body has at path, and that it is of the kind.
func ParseLinkedID[P any](id, path string, kind resources.Kind[P]) (*azarm.ResourceID, error) {
	parsed, err := azarm.ParseResourceID(id)
	if err != nil || !IsStorable(id) {
		return nil, armerror.LinkedInvalidPropertyID.Errorf("Property id '%s' at path '%s' is invalid. Expect fully qualified resource Id "+
			"that start with '/subscriptions/{subscriptionId}' or '/providers/{resourceProviderNamespace}/'.", id, path)
	}
	if !strings.EqualFold(parsed.ResourceType.String(), string(kind)) {
		return nil, armerror.LinkedInvalidPropertyID.Errorf("Property id '%s' at path '%s' is invalid. Expect the id of a resource of type '%s'.", id, path, kind)
	}
	return parsed, nil
}

// ExtensionScope returns the id of what an extension resource, such as a lock, is on.
func ExtensionScope(id string) string {
	return DropSegments(id, 4) // providers, namespace, type, name
}

// DropSegments returns a path without its last n segments.
func DropSegments(path string, n int) string {
	for range n {
		path = path[:max(0, strings.LastIndexByte(path, '/'))]
	}
	return path
}

// LastSegment returns what follows the last slash.
func LastSegment(path string) string {
	return path[strings.LastIndexByte(path, '/')+1:]
}
