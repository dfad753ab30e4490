package arm

import (
	"encoding/base64"
	"iter"
	"maps"
	"strconv"
	"strings"

	"github.com/acre-emulator/acre/internal/store/resources"
)

// The most items that a page has. $top asks for fewer.
const (
	providerPageSize = 100
	genericPageSize  = 1000
)

type page[T any] struct {
	Value    []T    `json:"value"`
	NextLink string `json:"nextLink,omitempty"`
}

// wholeList answers with a list that is never long enough to page.
func wholeList[T any](items []T) *response {
	return ok(page[T]{Value: items})
}

// paginate answers with one page of what show makes of the resources. Show returns nil to leave one out.
// The continuation names the last id, so changes between pages neither repeat nor hide the rest.
func paginate[P, T any](r *request, size int, scan func(after string) iter.Seq2[*resources.Resource[P], error], show func(*resources.Resource[P]) (*T, error)) (*response, error) {
	if text := r.query("$top"); text != "" {
		top, err := strconv.Atoi(text)
		if err != nil || top < 1 {
			return nil, badRequest("InvalidTopInQueryString", "The $top value '%s' is invalid. It must be a whole number of at least 1.", text)
		}
		size = min(size, top)
	}
	after, err := base64.RawURLEncoding.DecodeString(r.query("$skiptoken"))
	if err != nil || !isStorable(string(after)) {
		return nil, badRequest("InvalidSkipTokenInQueryString", "The $skiptoken is invalid. Use the nextLink of the previous page.")
	}
	var result page[*T]
	last := ""
	for resource, err := range scan(string(after)) {
		if err != nil {
			return nil, err
		}
		if len(result.Value) == size {
			result.NextLink = r.nextLink(last)
			break
		}
		item, err := show(resource)
		if err != nil {
			return nil, err
		}
		if item != nil {
			result.Value, last = append(result.Value, item), resource.ID
		}
	}
	return ok(result), nil
}

func (r *request) nextLink(after string) string {
	query := r.http.URL.Query()
	maps.DeleteFunc(query, func(name string, _ []string) bool { return strings.EqualFold(name, "$skiptoken") })
	query.Set("$skiptoken", base64.RawURLEncoding.EncodeToString([]byte(after)))
	return r.link(r.path, query)
}
