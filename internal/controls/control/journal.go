package control

import (
	"context"
	"net/http"
	"net/url"
	"strconv"

	"github.com/acre-emulator/acre/internal/base/journal"
)

// JournalPage is a run of both planes' requests, oldest first.
type JournalPage struct {
	Entries []journal.Entry `json:"entries"`
	// Next is the cursor from which to read on.
	Next string `json:"next"`
	// Incomplete says why the data plane's requests are missing, if they are. A later read picks them up.
	Incomplete string `json:"incomplete,omitempty"`
}

// Journal returns the requests since cursor, which is empty or the Next of an earlier page.
func (c *Client) Journal(ctx context.Context, cursor string, onlyDenied bool) (JournalPage, error) {
	query := url.Values{"cursor": {cursor}, "denied": {strconv.FormatBool(onlyDenied)}}
	return call[JournalPage](ctx, c, http.MethodGet, Prefix+"/journal?"+query.Encode(), nil)
}
