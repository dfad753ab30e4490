package arm

import (
	"context"
	"encoding/json"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/acre-emulator/acre/controlplane/internal/schema"
	"github.com/acre-emulator/acre/identity"
	"github.com/acre-emulator/acre/internal/base/armid"
	"github.com/acre-emulator/acre/internal/store/resources"
)

// Request is one call to ARM, with what each step has learnt about it.
type Request struct {
	server *Server
	HTTP   *http.Request
	Ctx    context.Context
	Store  *resources.Store
	Now    time.Time

	Op Operation
	// Path is spelled as the client sent it, less doubled and final slashes.
	Path    string
	Version schema.Version
	Caller  identity.Principal
	Body    json.RawMessage

	// Parent is the stored resource at the operation's scope. For the tenant it is empty.
	Parent *resources.Untyped
	query  url.Values
	// started is the long-running operation that the handler began, if any.
	started *LongRunning
}

func (s *Server) newRequest(w http.ResponseWriter, incoming *http.Request) *Request {
	segments := strings.FieldsFunc(incoming.URL.Path, func(c rune) bool { return c == '/' })
	r := &Request{
		server: s, HTTP: incoming, Ctx: incoming.Context(), Store: s.config.Resources, Now: s.config.Now(),
		Path: "/" + strings.Join(segments, "/"),
	}
	r.setCommonHeaders(w.Header())
	return r
}

// Decode reads the body of an action.
func (r *Request) Decode(target any) error {
	_, err := schema.Put(r.Body, target, r.Version)
	return InvalidContent(err)
}

// Query returns a query parameter, whose name may be in any case.
func (r *Request) Query(name string) string {
	for key, values := range r.query {
		if strings.EqualFold(key, name) {
			return values[0]
		}
	}
	return ""
}

// Scope returns the operation's scope as the client spelled it.
func (r *Request) Scope() string {
	return DropSegments(r.Path, strings.Count(r.Op.Suffix, "/"))
}

// Subject returns the id of what the operation is about: the resource that its suffix names, or else its scope.
func (r *Request) Subject() string {
	if _, after, named := strings.Cut(r.Op.Suffix, "{name}"); named {
		return DropSegments(r.Path, strings.Count(after, "/"))
	}
	return r.Scope()
}

// Prefix returns as much of the path as the template of a scope covers, if the path has that form.
func (r *Request) Prefix(template string) (prefix string, ok bool) {
	want, have := strings.Split(template, "/"), strings.Split(r.Path, "/")
	if len(have) < len(want) {
		return "", false
	}
	for i, keyword := range want {
		if !strings.HasPrefix(keyword, "{") && !strings.EqualFold(keyword, have[i]) {
			return "", false
		}
	}
	return strings.Join(have[:len(want)], "/"), true
}

// Subscription returns the id of the subscription in the path, or "".
func (r *Request) Subscription() string {
	if id, ok := r.Prefix(AtSubscription); ok {
		return armid.Key(id)
	}
	return ""
}

// Stamp records that the caller changes something now.
func (r *Request) Stamp() resources.Stamp {
	if r.Caller.Kind == identity.User {
		return resources.Stamp{At: r.Now, ObjectID: r.Caller.ObjectID, By: r.Caller.Name, ByType: "User"}
	}
	return resources.Stamp{At: r.Now, ObjectID: r.Caller.ObjectID, By: r.Caller.ClientID, ByType: "Application"}
}
