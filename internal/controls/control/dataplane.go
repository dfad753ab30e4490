package control

import (
	"context"
	"net/http"
	"strconv"
	"time"

	"github.com/acre-emulator/acre/internal/base/journal"
)

// peerTimeout bounds a question to a plane that may be down.
const peerTimeout = 3 * time.Second

// DataPlaneJournal returns the journal of the data plane that the client talks to, from a position on.
func (c *Client) DataPlaneJournal(ctx context.Context, from int64) (journal.Page, error) {
	ctx, cancel := context.WithTimeout(ctx, peerTimeout)
	defer cancel()
	return call[journal.Page](ctx, c, http.MethodGet, Prefix+"/journal?from="+strconv.FormatInt(from, 10), nil)
}

// ClearDataPlaneJournal empties the journal of the data plane that the client talks to.
func (c *Client) ClearDataPlaneJournal(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, peerTimeout)
	defer cancel()
	return c.do(ctx, http.MethodDelete, Prefix+"/journal", nil)
}
