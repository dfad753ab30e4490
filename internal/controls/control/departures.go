package control

import (
	"context"
	"net/http"
	"strconv"

	"github.com/acre-emulator/acre/internal/base/journal"
)

// Departures returns the journal's calls to other hosts from a position on. A position past the end gives only the next one.
func (c *Client) Departures(ctx context.Context, from int64) (journal.Page, error) {
	return call[journal.Page](ctx, c, http.MethodGet, Prefix+"/departures?from="+strconv.FormatInt(from, 10), nil)
}

// NoteDeparture adds to the journal a call to another host that the instance could not see, such as a Docker engine's.
func (c *Client) NoteDeparture(ctx context.Context, entry journal.Entry) error {
	return c.do(ctx, http.MethodPost, Prefix+"/departures", entry)
}
