package graph

import (
	"encoding/json"
	"fmt"
	"iter"
	"net/http"
	"strconv"

	"github.com/acre-emulator/acre/internal/base/guid"
	"github.com/acre-emulator/acre/internal/base/wire"
)

// Graph's page sizes.
const defaultPageSize, maxPageSize = 100, 999

type collection[T any] struct {
	NextLink string `json:"@odata.nextLink,omitempty"`
	Value    []T    `json:"value"`
}

// pageQuery is which page of a list is asked for.
type pageQuery struct {
	filter filter
	size   int
	// after is the last object id of the page before, so changes between pages neither repeat nor hide the rest.
	after string
}

func readPageQuery[T filterable](r *request) (q pageQuery, err error) {
	query := r.URL.Query()
	q = pageQuery{size: defaultPageSize, after: query.Get("$skiptoken")}
	if top := query.Get("$top"); top != "" {
		if q.size, err = strconv.Atoi(top); err != nil || q.size < 1 || q.size > maxPageSize {
			return q, unsupportedQuery(fmt.Sprintf("$top must be from 1 to %d", maxPageSize))
		}
	}
	if q.after != "" && !guid.Valid(q.after) {
		return q, badGraphRequest("The $skiptoken is invalid. Use the @odata.nextLink of the previous page.")
	}
	q.filter, err = readFilter[T](r)
	return q, err
}

// writePage answers with the first of the objects that pass the filter. Describe returns an object as clients get it.
func writePage[O any, T filterable](w http.ResponseWriter, r *request, q pageQuery, objects iter.Seq2[O, error], describe func(O) (T, error)) error {
	page := collection[json.RawMessage]{Value: []json.RawMessage{}}
	size, last := 0, ""
	for object, err := range objects {
		if err != nil {
			return err
		}
		item, err := describe(object)
		if err != nil {
			return err
		}
		properties := item.properties()
		if !q.filter.matches(properties) {
			continue
		}
		if len(page.Value) == q.size || size > wire.PageBytes {
			query := r.URL.Query()
			query.Set("$skiptoken", last)
			page.NextLink = wire.Origin(r.Request) + r.URL.EscapedPath() + "?" + query.Encode()
			break
		}
		text, err := json.Marshal(item)
		if err != nil {
			return err
		}
		page.Value, size, last = append(page.Value, text), size+len(text), properties["id"][0]
	}
	return wire.WriteJSON(w, http.StatusOK, page)
}
