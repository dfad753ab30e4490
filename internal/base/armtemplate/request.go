package armtemplate

import (
	"context"
	"errors"
	"strings"

	"github.com/acre-emulator/acre/internal/base/armtemplate/value"
)

// Request is what is sent to deploy a resource.
type Request struct {
	// Body lacks a module's template.
	Body *value.Object
	// Partial says that, in a preview, some expressions stand as their text.
	Partial bool
	// Template is a module's own, unevaluated. Its value is nil if the module links to one.
	Template Node
	// Unknown names the parameters of a module that a preview has no value for.
	Unknown []string

	// enclosing is set for a module that is evaluated in the outer scope.
	enclosing *frame
}

// Prepare evaluates a resource's body. It returns [ErrPending] if that reads a resource which has not finished,
// and in a preview [ErrUnknown] for a module that cannot be looked into.
func (d *Deployment) Prepare(ctx context.Context, r *Resource) (*Request, error) {
	f, request := r.frame, new(Request)
	f.place, f.resource = inBody, r
	if !r.IsModule() {
		f.partial = &request.Partial
	}
	written := r.node.with(r.node.object().Without("type", "apiVersion", "name", "condition", "copy", "dependsOn", "scope",
		"existing", "comments", "metadata", "resources", "resourceGroup", "subscriptionId"))
	request.Body = value.NewObject()
	for key, member := range written.members() {
		var err error
		switch {
		case strings.EqualFold(key, "location"):
			early := f
			early.place = inDeclaration
			err = early.member(ctx, request.Body, key, member)
		case strings.EqualFold(key, "properties") && r.IsModule():
			err = f.module(ctx, member, request)
		default:
			err = f.member(ctx, request.Body, key, member)
		}
		if err != nil {
			return nil, err
		}
	}
	size, _ := value.Measure(request.Body, MaxSize)
	if size > maxResourceSize && !r.IsModule() {
		return nil, r.node.invalid(f.subject, "The resource is larger than the limit of 1 MB.")
	}
	if d.size += size; d.size > MaxSize {
		return nil, r.node.invalid(f.subject, "After expansion the template is larger than the limit of 4 MB.")
	}
	if !r.IsModule() {
		request.Body = value.Pruned(request.Body).(*value.Object)
		// Templates from before null() leave an identity out in this way.
		if identity, _ := request.Body.Get("identity"); identity == value.String("") {
			request.Body = request.Body.Without("identity")
		}
	}
	return request, nil
}

// module evaluates the properties of a nested deployment, all but the template.
func (f frame) module(ctx context.Context, properties Node, request *Request) error {
	written := properties
	if properties.object() != nil {
		written = properties.with(properties.object().Without("template", "parameters"))
	}
	v, err := f.evaluate(ctx, written)
	if err != nil {
		return err
	}
	evaluated := properties.with(v)
	if err := evaluated.expect(f.subject, "Object"); err != nil {
		return err
	}
	body := evaluated.object().Without("template")
	request.Body.Set("properties", body)
	request.Template = evaluated.Get("template")
	if properties.object() == nil {
		return nil
	}
	arguments, err := f.moduleArguments(ctx, properties.Get("parameters"), request)
	if err != nil {
		return err
	}
	body.Set("parameters", arguments)
	if request.Template = properties.Get("template"); request.Template.object() == nil {
		request.Template.Value, err = f.evaluate(ctx, request.Template)
		return err
	}
	scope, symbolic := evaluated.Get("expressionEvaluationOptions").Get("scope"), f.owner.input.Template.symbolic
	switch name := strings.ToLower(scope.Text()); {
	case name == "inner", symbolic && (name == "" || name == "notspecified"):
		return nil
	case symbolic || name != "" && name != "outer" && name != "notspecified":
		return scope.invalid(f.subject, "The evaluation scope must be 'inner' or, before the language version 2.0, 'outer'.")
	}
	request.enclosing = &f
	return f.awaitReads(ctx, request.Template)
}

// moduleArguments evaluates each of a module's parameters by itself, so that a preview can go on with those that are known.
func (f frame) moduleArguments(ctx context.Context, parameters Node, request *Request) (value.Value, error) {
	if parameters.object() == nil {
		return f.evaluate(ctx, parameters)
	}
	arguments := value.NewObject()
	for name, entry := range parameters.members() {
		if v, err := f.evaluate(ctx, entry); errors.Is(err, ErrUnknown) {
			request.Unknown = append(request.Unknown, name)
		} else if err != nil {
			return nil, err
		} else {
			arguments.Set(name, v)
		}
	}
	return arguments, nil
}

// awaitReads makes a module in the outer scope wait for the parent's resources that its template reads.
// Any other error is the module's to find.
func (f frame) awaitReads(ctx context.Context, n Node) error {
	if text := strings.ToLower(n.Text()); strings.Contains(text, "reference") || strings.Contains(text, "list") {
		if _, err := f.evaluate(ctx, n); errors.Is(err, ErrPending) {
			return err
		}
	}
	for _, item := range n.items() {
		if err := f.awaitReads(ctx, item); err != nil {
			return err
		}
	}
	for _, member := range n.members() {
		if err := f.awaitReads(ctx, member); err != nil {
			return err
		}
	}
	return nil
}
