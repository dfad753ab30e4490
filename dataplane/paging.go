package dataplane

import (
	"errors"
	"net/http"
	"net/url"
	"strconv"

	"github.com/acre-emulator/acre/internal/registry/content"
)

const (
	defaultPageSize = 100
	maxPageSize     = 1000
)

func parsePage(r *request, defaultSize int) (content.Page, error) {
	query := r.URL.Query()
	page := content.Page{Last: query.Get("last"), Size: defaultSize}
	if n := query.Get("n"); n != "" {
		size, err := strconv.ParseUint(n, 10, 64)
		if errors.Is(err, strconv.ErrSyntax) {
			return page, newError(http.StatusBadRequest, "PAGINATION_NUMBER_INVALID", "invalid number of results requested").withDetail(map[string]string{"n": n})
		}
		page.Size = int(min(size, maxPageSize))
	}
	switch order := content.Order(query.Get("orderby")); order {
	case content.ByName, "none":
	case content.OldestFirst, content.NewestFirst:
		page.Order = order
	default:
		return page, badRequest("orderby must be %s, %s or none", content.OldestFirst, content.NewestFirst)
	}
	return page, nil
}

// readPage reads the page that a request asks for, converts its items and links the reply to the next.
// As on ACR the items of an empty list are nil, and so JSON's null; but n=0 gets [], as OCI specifies.
func readPage[T, Wire any](w http.ResponseWriter, r *request, convert func(T) Wire, read func(content.Page) (content.List[T], error)) ([]Wire, error) {
	page, err := parsePage(r, defaultPageSize)
	if err != nil {
		return nil, err
	}
	list, err := read(page)
	if err != nil || len(list.Items) == 0 && page.Size > 0 {
		return nil, err
	}
	// ACR carries no other parameter over, not even the digest that filters tags.
	setNextLink(w, r, url.Values{"last": {list.Next}, "n": {strconv.Itoa(page.Size)}, "orderby": {string(page.Order)}})
	items := make([]Wire, len(list.Items))
	for i, item := range list.Items {
		items[i] = convert(item)
	}
	return items, nil
}

// setNextLink links to the same path with another query, unless that has no "last".
func setNextLink(w http.ResponseWriter, r *request, query url.Values) {
	if query.Get("last") != "" {
		w.Header().Set("Link", "<"+r.URL.EscapedPath()+"?"+query.Encode()+`>; rel="next"`)
	}
}

func asIs(name string) string { return name }
