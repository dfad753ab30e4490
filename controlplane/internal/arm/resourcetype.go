package arm

import (
	"cmp"
	"iter"
	"net/http"
	"strings"

	"github.com/acre-emulator/acre/internal/store/resources"
)

// resourceType states what is particular to a type of resource. Its fields are those of P,
// whose tags package schema explains. Everything but kind, api and scope may be left out.
type resourceType[P any] struct {
	kind resources.Kind[P]
	// api is the first half of the names of its operations, as in Tokens_Create.
	api string
	// verbs are the second halves, for a type whose specification does not use the usual ones.
	verbs verbs
	// scope is where resources of the type are made.
	scope string
	// versions are the api-versions that have the type, in the form that schema.Version.In takes.
	versions string
	names    nameRule
	answers  answers
	defaults P

	// tracked types have a location and tags, and are in ARM's generic lists.
	tracked bool
	// hasIdentity and hasSKU allow those members beside properties.
	hasIdentity, hasSKU bool
	// dated types show a creationDate.
	dated bool
	// premium types need a Premium registry.
	premium bool
	// quota names the usage that limits how many a registry may have.
	quota string

	// admit enforces the type's rules on a PUT or PATCH, and completes what is about to be stored.
	admit func(*change[P]) error
	// release may refuse a DELETE.
	release func(*change[P]) error
	// present adjusts the document that clients get.
	present func(*request, *resources.Resource[P], *document) error
	// missing is the error for an id that does not exist, where it is not the usual one.
	missing func(id string) error
	// filters is what the $filter of a list may test.
	filters func(*request) filters[P]
	// actions are the further operations on one resource.
	actions []action[P]
}

// verbs name a type's operations. It has none of those that are left empty.
type verbs struct {
	put, get, patch, delete, list, listInSubscription string
}

// answers are the statuses that a type's writes have on Azure. Zero is 200.
type answers struct {
	create, replace, patch, delete int
	// operation begins the ids of the type's long-running operations. Empty means that it has none.
	operation string
}

// asynchronous is how most types below a registry answer.
func asynchronous(operation string) answers {
	return answers{create: http.StatusCreated, replace: http.StatusCreated, patch: http.StatusCreated, delete: http.StatusAccepted, operation: operation}
}

type nameRule struct {
	valid func(string) bool
	// advice says what a valid name is like.
	advice string
	// code is that of the refusal, for a type that is not the registry provider's.
	code string
}

// action is an operation on one resource, such as listCredentials.
type action[P any] struct {
	// verb is the second half of the operation's name.
	verb string
	// path follows the resource's id.
	path string
	// get makes it a GET instead of a POST.
	get bool
	// writes makes it run in a transaction.
	writes bool
	// versions replaces those of the type.
	versions string
	handle   func(*request, *resources.Resource[P]) (*response, error)
}

// isGroup reports whether this is the type of resource groups, which ARM names and words apart from the rest.
func (t *resourceType[P]) isGroup() bool {
	return string(t.kind) == string(groupKind)
}

// collection returns the path from the type's scope to the list of its resources.
func (t *resourceType[P]) collection() string {
	if t.isGroup() {
		return "/resourceGroups"
	}
	if strings.Count(string(t.kind), "/") > 1 {
		return "/" + lastSegment(string(t.kind))
	}
	return "/providers/" + string(t.kind)
}

// operations returns the type's operations, its actions and the poll of what they start.
func (t *resourceType[P]) operations() []operation {
	verbs := cmp.Or(t.verbs, verbs{put: "Create", get: "Get", patch: "Update", delete: "Delete", list: "List"})
	item := t.collection() + "/{name}"
	all := []operation{
		{name: verbs.put, method: http.MethodPut, scope: t.scope, suffix: item, action: "write", handle: t.put},
		{name: verbs.get, method: http.MethodGet, scope: t.scope, suffix: item, action: "read", handle: t.on(t.get)},
		{name: verbs.patch, method: http.MethodPatch, scope: t.scope, suffix: item, action: "write", handle: t.on(t.patch)},
		{name: verbs.delete, method: http.MethodDelete, scope: t.scope, suffix: item, action: "delete", handle: t.delete},
		{name: verbs.list, method: http.MethodGet, scope: t.scope, suffix: t.collection(), action: "read", audience: t.listAudience(), handle: t.list},
		{name: verbs.listInSubscription, method: http.MethodGet, scope: atSubscription, suffix: t.collection(), action: "read", audience: members, handle: t.list},
	}
	for _, a := range t.actions {
		first, _, _ := strings.Cut(a.path, "/")
		op := operation{name: a.verb, method: http.MethodPost, scope: t.scope, suffix: item + "/" + a.path, action: first + "/action",
			versions: a.versions, writes: a.writes, handle: t.on(a.handle)}
		if a.get {
			op.method, op.action = http.MethodGet, first+"/read"
		}
		all = append(all, op)
	}
	var named []operation
	for _, op := range all {
		if op.name != "" {
			op.name, op.kind, op.action = t.api+"_"+op.name, string(t.kind), t.actionPrefix()+"/"+op.action
			op.versions = cmp.Or(op.versions, t.versions)
			named = append(named, op)
		}
	}
	return named
}

// actionPrefix is the type as roles spell it.
func (t *resourceType[P]) actionPrefix() string {
	if t.isGroup() {
		return groupActions
	}
	return string(t.kind)
}

// listAudience lets whoever has a role in a subscription or group list it, and see their own part.
func (t *resourceType[P]) listAudience() audience {
	if t.scope == atSubscription || t.scope == atGroup {
		return members
	}
	return permitted
}

// on adapts a handler that needs the resource in the path to exist.
func (t *resourceType[P]) on(handle func(*request, *resources.Resource[P]) (*response, error)) func(*request) (*response, error) {
	return func(r *request) (*response, error) {
		resource, err := find(r, t.kind, r.subject())
		switch {
		case err != nil:
			return nil, err
		case resource != nil:
			return handle(r, resource)
		case t.missing != nil:
			return nil, t.missing(r.subject())
		case t.tracked:
			return nil, trackedNotFound(r.subject())
		default:
			return nil, childNotFound(r.subject())
		}
	}
}

func childNotFound(id string) error {
	return providerError(http.StatusNotFound, "ResourceNotFound", "The resource %s could not be found.", lastSegment(id))
}

func (t *resourceType[P]) get(r *request, resource *resources.Resource[P]) (*response, error) {
	doc, err := t.render(r, resource, stateSucceeded)
	return ok(doc), err
}

func (t *resourceType[P]) list(r *request) (*response, error) {
	var vocabulary filters[P]
	filter := ""
	if t.filters != nil {
		vocabulary, filter = t.filters(r), r.query("$filter")
	}
	matches, err := compileFilter(filter, vocabulary)
	if err != nil {
		return nil, err
	}
	// What is on a scope holds for everything below it, so a list of such has those from above too.
	below := r.scope()
	if t.scope == atAnyScope {
		below = atTenant
	}
	scan := func(after string) iter.Seq2[*resources.Resource[P], error] {
		return t.kind.Scan(r.ctx, r.store, below, after)
	}
	return paginate(r, providerPageSize, scan, func(resource *resources.Resource[P]) (*document, error) {
		if on := extensionScope(resource.ID); !matches(resource) || t.scope == atAnyScope && !within(on, r.scope()) && !within(r.scope(), on) {
			return nil, nil
		}
		if r.op.audience == members {
			if readable, err := r.mayRead(t.actionPrefix(), resource.ID); !readable {
				return nil, err
			}
		}
		return t.render(r, resource, stateSucceeded)
	})
}
