package portal

import (
	"net/http"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/acre-emulator/acre/internal/registry/content"
)

const pageSize = 50

// pager is a request's place in a list, and the links away from it.
type pager struct {
	// Find is what the list is narrowed to.
	Find  string
	after string
	// First and Next are empty on the first and on the last page.
	First, Next string

	request *http.Request
}

func newPager(r *http.Request) (*pager, error) {
	query := r.URL.Query()
	p := &pager{Find: strings.TrimSpace(query.Get("find")), after: query.Get("after"), request: r}
	if !utf8.ValidString(p.after) || strings.ContainsFunc(p.after, unicode.IsControl) {
		return nil, content.ErrCursorInvalid
	}
	if p.after != "" {
		p.First = p.linkTo("")
	}
	return p, nil
}

func (p *pager) linkTo(after string) string {
	query := p.request.URL.Query()
	if query.Del("after"); after != "" {
		query.Set("after", after)
	}
	return strings.TrimSuffix(p.request.URL.EscapedPath()+"?"+query.Encode(), "?")
}

// readPage reads the pager's page of a list, and links the next.
func readPage[T any](p *pager, order content.Order, read func(content.Page) (content.List[T], error)) ([]T, error) {
	list, err := read(content.Page{Last: p.after, Size: pageSize, Order: order})
	if list.Next != "" {
		p.Next = p.linkTo(list.Next)
	}
	return list.Items, err
}

// readMatches is readPage over the items whose names start with what the pager is to find.
// They lie together in the order of names, so finding them takes one seek however long the list.
func readMatches[T any](p *pager, name func(T) string, read func(content.Page) (content.List[T], error)) ([]T, error) {
	if strings.ContainsFunc(p.Find, func(r rune) bool { return r <= ' ' || r >= '~' }) {
		return nil, nil // no name has such a character
	}
	return readPage(p, content.ByName, func(page content.Page) (content.List[T], error) {
		page.Last = max(page.Last, justBefore(p.Find))
		page.Size++ // the extra item tells whether the matches go on
		list, err := read(page)
		var matches content.List[T]
		for _, item := range list.Items {
			if !strings.HasPrefix(name(item), p.Find) {
				break
			}
			if len(matches.Items) == pageSize {
				matches.Next = name(matches.Items[pageSize-1])
				break
			}
			matches.Items = append(matches.Items, item)
		}
		return matches, err
	})
}

// justBefore returns a text that sorts before prefix, and after every name that does.
func justBefore(prefix string) string {
	if prefix == "" {
		return ""
	}
	last := len(prefix) - 1
	return prefix[:last] + string(rune(prefix[last]-1)) + "~"
}
