package webhooks

import (
	"cmp"
	"net/http"
	"slices"
	"strings"

	"github.com/google/uuid"
	"github.com/opencontainers/go-digest"

	"github.com/acre-emulator/acre/internal/base/wire"
	"github.com/acre-emulator/acre/internal/registry/content"
	"github.com/acre-emulator/acre/internal/store/resources"
)

// wants reports whether a webhook's status, actions and scope let an event through.
func wants(hook resources.WebhookProperties, event content.Event) bool {
	if hook.Status == resources.StatusDisabled || !slices.Contains(hook.Actions, string(event.Action)) {
		return false
	}
	if hook.Scope == "" {
		return true
	}
	repository, tag, _ := strings.Cut(hook.Scope, ":")
	return repository == event.Repository && (tag == "*" || cmp.Or(tag, "latest") == event.Tag)
}

// payload is the body that a receiver gets.
type payload struct {
	ID        string         `json:"id"`
	Timestamp wire.TimeZ     `json:"timestamp"`
	Action    content.Action `json:"action"`
	Target    payloadTarget  `json:"target,omitzero"`
	Request   payloadRequest `json:"request,omitzero"`
}

type payloadTarget struct {
	MediaType  string        `json:"mediaType,omitempty"`
	Size       int64         `json:"size,omitempty"`
	Digest     digest.Digest `json:"digest"`
	Length     int64         `json:"length,omitempty"`
	Repository string        `json:"repository"`
	Tag        string        `json:"tag,omitempty"`
}

type payloadRequest struct {
	ID        string `json:"id"`
	Host      string `json:"host"`
	Method    string `json:"method"`
	UserAgent string `json:"useragent,omitempty"`
}

// newPayload describes an event with the fields that ACR sends for its action.
// A change that no client asked for, such as an import's, is put down to a request of the registry's own.
func newPayload(event content.Event, loginServer string) payload {
	target := payloadTarget{
		MediaType: event.MediaType, Size: event.Size, Digest: event.Digest, Length: event.Size,
		Repository: event.Repository, Tag: event.Tag,
	}
	request := payloadRequest{
		ID: cmp.Or(event.Request.ID, uuid.NewString()), Host: cmp.Or(event.Request.Host, loginServer),
		Method: http.MethodPut, UserAgent: event.Request.UserAgent,
	}
	switch event.Action {
	case content.Deleted:
		target.Size, target.Length, request.Method = 0, 0, http.MethodDelete
	case content.Quarantined:
		target.MediaType, request.UserAgent = "", ""
	}
	return payload{ID: uuid.NewString(), Timestamp: wire.TimeZ{Time: event.Time}, Action: event.Action, Target: target, Request: request}
}
