package control

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"

	"github.com/acre-emulator/acre/internal/base/journal"
)

// cursorFormat holds a position in each plane's ring.
const cursorFormat = "%d-%d"

// JournalPage is a run of both planes' requests, oldest first.
type JournalPage struct {
	Entries []journal.Entry `json:"entries"`
	// Next is the cursor from which to read on.
	Next string `json:"next"`
	// Incomplete says why the data plane's requests are missing, if they are. A later read picks them up.
	Incomplete string `json:"incomplete,omitempty"`
}

func (s *server) readJournal(r *http.Request) (any, error) {
	var controlFrom, dataFrom int64
	query := r.URL.Query()
	if cursor := query.Get("cursor"); cursor != "" {
		if _, err := fmt.Sscanf(cursor, cursorFormat, &controlFrom, &dataFrom); err != nil {
			return nil, badRequest(errors.New(`cursor must be the "next" of an earlier answer`))
		}
	}
	onlyDenied, err := strconv.ParseBool(query.Get("denied"))
	if err != nil && query.Has("denied") {
		return nil, badRequest(errors.New("denied must be true or false"))
	}

	var page JournalPage
	ctx, cancel := context.WithTimeout(r.Context(), peerTimeout)
	defer cancel()
	data, err := call[journal.Page](ctx, s.DataPlane, http.MethodGet, fmt.Sprintf("%s/journal?from=%d", prefix, dataFrom), nil)
	if err != nil {
		data, page.Incomplete = journal.Page{Next: dataFrom}, "the data plane does not answer: "+err.Error()
	}
	own := s.Journal.Read(controlFrom)
	page.Next = fmt.Sprintf(cursorFormat, own.Next, data.Next)
	page.Entries = slices.DeleteFunc(append(own.Entries, data.Entries...), func(e journal.Entry) bool { return onlyDenied && e.Reason == "" })
	slices.SortStableFunc(page.Entries, func(a, b journal.Entry) int { return a.Time.Compare(b.Time) })
	return page, nil
}

// Journal returns the requests since cursor, which is empty or the Next of an earlier page.
func (c *Client) Journal(ctx context.Context, cursor string, onlyDenied bool) (JournalPage, error) {
	query := url.Values{"cursor": {cursor}, "denied": {strconv.FormatBool(onlyDenied)}}
	return call[JournalPage](ctx, c, http.MethodGet, prefix+"/journal?"+query.Encode(), nil)
}
