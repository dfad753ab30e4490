package seed

import (
	"strings"

	"github.com/acre-emulator/acre/internal/base/guid"
	"github.com/acre-emulator/acre/internal/registry/content"
)

// defaultPrincipal is how a seed names the service principal that every instance has.
const defaultPrincipal = "acre"

// checkMeaning finds the mistakes that need more than one field to see.
func (s *Seed) checkMeaning() error {
	top := s.top()
	found := new(mistakes)
	principals := distinct(found, top, "principals", s.Principals, func(p principal) string { return p.Name })
	distinct(found, top, "groups", s.Groups, func(g group) string { return g.Name })
	distinct(found, top, "registries", s.Registries, func(r registry) string { return r.Name })
	for at, d := range entries(top, "deployments", s.Deployments) {
		if (d.Group == "") == (d.Location == "") {
			found.add(at, "a deployment needs either group, or location to deploy to the subscription")
		}
	}
	for at, p := range entries(top, "principals", s.Principals) {
		if strings.EqualFold(p.Name, defaultPrincipal) {
			found.add(at.field("name"), "%q is the default principal: set its secret with --client-secret", p.Name)
		}
	}
	for at, r := range entries(top, "registries", s.Registries) {
		r.check(found, at)
	}
	for at, a := range entries(top, "roleAssignments", s.RoleAssignments) {
		if !principals[strings.ToLower(a.Principal)] && !strings.EqualFold(a.Principal, defaultPrincipal) && !guid.Valid(a.Principal) {
			found.add(at.field("principal"), "%q is not under principals, and is neither %s nor an object id", a.Principal, defaultPrincipal)
		}
		if a.Registry != "" && a.Group != "" {
			found.add(at.field("group"), "a role assignment takes registry or group, not both")
		}
	}
	return found.err()
}

func (r registry) check(found *mistakes, at place) {
	distinct(found, at, "tokens", r.Tokens, func(t token) string { return t.Name })
	distinct(found, at, "webhooks", r.Webhooks, func(w webhook) string { return w.Name })
	distinct(found, at, "cacheRules", r.CacheRules, func(c cacheRule) string { return c.Name })
	distinct(found, at, "tasks", r.Tasks, func(t task) string { return t.Name })
	for at, t := range entries(at, "tasks", r.Tasks) {
		switch {
		case (t.Cmd == "") == (t.File == ""):
			found.add(at, "a task needs either cmd or file")
		case t.File != "" && t.Context == "":
			found.add(at.field("file"), "file lies in the task's context, so that is needed too: a Git URL, a tarball's URL or an oci:// artifact")
		case len(t.Images) > 0 && !t.isBuild():
			found.add(at.field("images"), "images are for a Dockerfile: a command or a task file names its own")
		}
	}
	if r.Properties.has("adminUserEnabled") && r.AdminUserEnabled != nil {
		found.add(at.field("adminUserEnabled"), "adminUserEnabled is under properties too")
	}
	for at, t := range entries(at, "tokens", r.Tokens) {
		if (t.ScopeMap == "") == (len(t.Actions) == 0) {
			found.add(at, "a token needs either scopeMap or actions")
		}
	}
	seen := map[[2]string]bool{}
	for at, image := range entries(at, "images", r.Images) {
		name := at.field("name")
		repository, tag := image.reference()
		if !content.ValidName(repository) || !content.ValidTag(tag) {
			found.add(name, "%q is not repository:tag, such as team/app:1, with the repository in lower case", image.Name)
		} else if seen[[2]string{repository, tag}] {
			found.add(name, "%q is under images twice", image.Name)
		}
		seen[[2]string{repository, tag}] = true
	}
}

func (i image) reference() (repository, tag string) {
	if repository, tag, tagged := strings.Cut(i.Name, ":"); tagged {
		return repository, tag
	}
	return i.Name, "latest"
}

// distinct refuses a name that a list has twice, ignoring case as ARM does. It returns the names in lower case.
func distinct[T any](found *mistakes, at place, key string, list []T, name func(T) string) map[string]bool {
	if len(list) == 0 {
		return nil
	}
	seen := make(map[string]bool, len(list))
	for at, entry := range entries(at, key, list) {
		folded := strings.ToLower(name(entry))
		if seen[folded] {
			found.add(at.field("name"), "%q is under %s twice", name(entry), key)
		}
		seen[folded] = true
	}
	return seen
}
