package content

import (
	"context"
	"time"

	"github.com/opencontainers/go-digest"
)

// Action is what happened to a manifest, in the words of ACR's webhooks.
type Action string

// The actions.
const (
	// Pushed is a manifest that can now be pulled: under quarantine, one that has passed.
	Pushed Action = "push"
	// Deleted is a manifest that is gone. Removing a tag is no event.
	Deleted Action = "delete"
	// Quarantined is any push, whether or not the quarantine policy is on.
	Quarantined Action = "quarantine"
)

// Event is one change to a manifest.
type Event struct {
	Action     Action
	Time       time.Time
	Repository string
	// Tag is empty for a push by digest and for a delete. A push of several tags is an event for each.
	Tag       string
	MediaType string
	Digest    digest.Digest
	Size      int64
	// Request is zero unless the change was made under [WithRequest].
	Request Request
}

// Request is the HTTP request that caused an event.
type Request struct{ ID, Host, Method, UserAgent string }

type requestKey struct{}

// WithRequest returns a context whose changes are put down to request.
func WithRequest(ctx context.Context, request Request) context.Context {
	return context.WithValue(ctx, requestKey{}, request)
}

// announce reports an action once for each tag, or just once if there are none.
func (c *change) announce(ctx context.Context, action Action, manifest ManifestInfo, tags ...string) error {
	if c.notify == nil {
		return nil
	}
	if len(tags) == 0 {
		tags = []string{""}
	}
	request, _ := ctx.Value(requestKey{}).(Request)
	for _, tag := range tags {
		err := c.notify(ctx, c.repo.Registry, Event{
			Action: action, Time: c.at.time(), Repository: c.repo.Name, Tag: tag,
			MediaType: manifest.MediaType, Digest: manifest.Digest, Size: manifest.Size, Request: request,
		})
		if err != nil {
			return err
		}
	}
	return nil
}
