package arm

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"strings"
	"time"

	"github.com/acre-emulator/acre/controlplane/internal/schema"
	"github.com/acre-emulator/acre/identity"
	"github.com/acre-emulator/acre/internal/base/journal"
	"github.com/acre-emulator/acre/internal/base/wire"
	"github.com/acre-emulator/acre/internal/store/resources"
)

// request is one call to ARM, with what each step has learnt about it.
type request struct {
	*Server
	http  *http.Request
	ctx   context.Context
	store *resources.Store
	now   time.Time

	routes routeTable
	op     operation
	// path is spelled as the client sent it, less doubled and final slashes.
	path    string
	version schema.Version
	caller  identity.Principal
	body    json.RawMessage

	// parent is the stored resource at the operation's scope. For the tenant it is empty.
	parent *resources.Untyped
	// registry is the one that the scope is or lies in, if any.
	registry *resources.Registry
	// started is the long-running operation that the handler began, if any.
	started *longRunning
}

func (s *Server) newRequest(w http.ResponseWriter, incoming *http.Request) *request {
	segments := strings.FieldsFunc(incoming.URL.Path, func(c rune) bool { return c == '/' })
	r := &request{
		Server: s, http: incoming, ctx: incoming.Context(), store: s.config.Resources, now: s.config.Now(),
		routes: sharedRoutes(), path: "/" + strings.Join(segments, "/"),
	}
	r.setCommonHeaders(w.Header())
	return r
}

// identify finds out what is asked for and who is asking.
func (r *request) identify() (err error) {
	if !isStorable(r.path) {
		return badRequest("InvalidRequestUri", "The path must be UTF-8 of at most %d bytes, with no control characters.", maxIDLength)
	}
	if r.op, err = r.routes.find(r.http.Method, r.path); err != nil {
		return err
	}
	entry := journal.From(r.ctx)
	entry.Operation, entry.Registry = r.op.name, r.registryName()
	if r.query("api-version") == "" {
		return badRequest("MissingApiVersionParameter", "The api-version query parameter (?api-version=) is required for all requests.")
	}
	if r.op.audience == anonymous {
		return nil
	}
	if err := r.checkSubscription(); err != nil {
		return err
	}
	return r.authenticate()
}

// serve does what is asked for.
func (r *request) serve() (answer *response, err error) {
	if r.op.handle == nil {
		return nil, r.notEmulated()
	}
	if err := r.checkVersion(); err != nil {
		return nil, err
	}
	if err := r.authorize(); err != nil {
		return nil, err
	}
	if err := r.readBody(); err != nil {
		return nil, err
	}
	if r.op.writes || r.op.method == http.MethodPut || r.op.method == http.MethodPatch || r.op.method == http.MethodDelete {
		return r.transact()
	}
	return r.handle()
}

// transact runs the handler in a write, and stores the operation that it starts with its change.
func (r *request) transact() (answer *response, err error) {
	undo := errors.New("the operation is to fail")
	outer := r.ctx
	err = r.config.DB.Write(outer, func(ctx context.Context) (err error) {
		r.ctx = ctx
		switch answer, err = r.handle(); {
		case err != nil:
			return err
		case r.started == nil:
			return r.recordActivity(answer)
		case r.started.mustFail:
			return undo
		default:
			return r.saveOperation(ctx, r.started)
		}
	})
	r.ctx = outer
	if errors.Is(err, undo) {
		err = r.saveOperation(outer, r.started)
	}
	return answer, err
}

func (r *request) handle() (*response, error) {
	if err := r.loadScope(); err != nil {
		return nil, err
	}
	if err := r.checkLocks(); err != nil {
		return nil, err
	}
	return r.op.handle(r)
}

// readBody comes before the write begins, which must never wait on a client.
func (r *request) readBody() error {
	r.body = json.RawMessage("{}")
	if r.http.Body == nil || r.http.Body == http.NoBody || r.op.method == http.MethodGet || r.op.method == http.MethodDelete {
		return nil
	}
	err := wire.ReadJSON(r.http, &r.body)
	if errors.Is(err, wire.ErrTooLarge) {
		return armError(http.StatusRequestEntityTooLarge, "RequestEntityTooLarge", "The request content is over the limit of %d bytes.", wire.MaxJSONBytes)
	}
	return invalidContent(err)
}

// decode reads the body of an action.
func (r *request) decode(target any) error {
	_, err := schema.Put(r.body, target, r.version)
	return invalidContent(err)
}

// query returns a query parameter, whose name may be in any case.
func (r *request) query(name string) string {
	for key, values := range r.http.URL.Query() {
		if strings.EqualFold(key, name) {
			return values[0]
		}
	}
	return ""
}

// scope returns the operation's scope as the client spelled it.
func (r *request) scope() string {
	return dropSegments(r.path, strings.Count(r.op.suffix, "/"))
}

// subject returns the id of what the operation is about: the resource that its suffix names, or else its scope.
func (r *request) subject() string {
	if _, after, named := strings.Cut(r.op.suffix, "{name}"); named {
		return dropSegments(r.path, strings.Count(after, "/"))
	}
	return r.scope()
}

// prefix returns as much of the path as the template of a scope covers, if the path has that form.
func (r *request) prefix(template string) (prefix string, ok bool) {
	want, have := strings.Split(template, "/"), strings.Split(r.path, "/")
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

// subscription returns the id of the subscription in the path, or "".
func (r *request) subscription() string {
	if id, ok := r.prefix(atSubscription); ok {
		return strings.ToLower(id)
	}
	return ""
}

func (r *request) registryName() string {
	id, _ := r.prefix(atRegistry)
	return lastSegment(id)
}

// stamp records that the caller changes something now.
func (r *request) stamp() resources.Stamp {
	if r.caller.Kind == identity.User {
		return resources.Stamp{At: r.now, ObjectID: r.caller.ObjectID, By: r.caller.Name, ByType: "User"}
	}
	return resources.Stamp{At: r.now, ObjectID: r.caller.ObjectID, By: r.caller.ClientID, ByType: "Application"}
}
