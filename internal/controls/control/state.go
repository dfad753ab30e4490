package control

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"

	"github.com/acre-emulator/acre/internal/registry/content"
)

// Collect runs retention, and then removes the content that nothing refers to.
func (c *Client) Collect(ctx context.Context) (content.Collected, error) {
	return call[content.Collected](ctx, c, http.MethodPost, Prefix+"/gc", nil)
}

// Verify hashes all content again and reports what is damaged.
func (c *Client) Verify(ctx context.Context) (content.Report, error) {
	return call[content.Report](ctx, c, http.MethodPost, Prefix+"/verify", nil)
}

// SeedResult is what applying a seed did.
type SeedResult struct {
	// Changed names what was made or updated. It is empty if the instance held all of it already.
	Changed []string `json:"changed"`
	// ClientIDs are those of the seed's principals, by name.
	ClientIDs map[string]string `json:"clientIds"`
}

// Seed applies a seed. The instance reads its images itself, from paths that start at file.
func (c *Client) Seed(ctx context.Context, file string, text io.Reader) (SeedResult, error) {
	return call[SeedResult](ctx, c, http.MethodPost, Prefix+"/seed?file="+url.QueryEscape(file), text)
}

// Reset leaves the instance as it would be on a new data folder, but with the same keys, CAs and client secret.
func (c *Client) Reset(ctx context.Context) error {
	return c.do(ctx, http.MethodPost, Prefix+"/reset", nil)
}

// SaveSnapshot writes the whole state to w. After an error, what was written is of no use.
func (c *Client) SaveSnapshot(ctx context.Context, w io.Writer) error {
	body, err := c.send(ctx, http.MethodGet, Prefix+"/snapshot", nil)
	if err != nil {
		return err
	}
	defer body.Close()
	if _, err := io.Copy(w, body); errors.Is(err, io.ErrUnexpectedEOF) {
		return fmt.Errorf("the instance could not finish the snapshot, and its log says why: %w", err)
	} else if err != nil {
		return err
	}
	return nil
}

// RestoreSnapshot replaces the whole state with one that [Client.SaveSnapshot] wrote.
func (c *Client) RestoreSnapshot(ctx context.Context, r io.Reader) error {
	return c.do(ctx, http.MethodPut, Prefix+"/snapshot", io.NopCloser(r)) // net/http would close the caller's file
}
