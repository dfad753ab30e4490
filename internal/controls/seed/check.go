package seed

import (
	"errors"
	"slices"
	"strings"

	"github.com/acre-emulator/acre/internal/base/guid"
	"github.com/acre-emulator/acre/internal/registry/content"
)

// defaultPrincipal is how a seed names the service principal that every instance has.
const defaultPrincipal = "acre"

// checkMeaning finds the mistakes that need more than one field to see.
func (s *Seed) checkMeaning() error {
	top := s.top()
	mistakes := []error{
		distinct(top, "principals", s.Principals, func(p principal) string { return p.Name }),
		distinct(top, "groups", s.Groups, func(g group) string { return g.Name }),
		distinct(top, "registries", s.Registries, func(r registry) string { return r.Name }),
	}
	for i, p := range s.Principals {
		if strings.EqualFold(p.Name, defaultPrincipal) {
			mistakes = append(mistakes, top.item("principals", i).field("name").mistake("%q is the default principal: set its secret with --client-secret", p.Name))
		}
	}
	for i, r := range s.Registries {
		mistakes = append(mistakes, r.check(top.item("registries", i)))
	}
	for i, a := range s.RoleAssignments {
		at := top.item("roleAssignments", i)
		declared := slices.ContainsFunc(s.Principals, func(p principal) bool { return strings.EqualFold(p.Name, a.Principal) })
		if !declared && !strings.EqualFold(a.Principal, defaultPrincipal) && !guid.Valid(a.Principal) {
			mistakes = append(mistakes, at.field("principal").mistake("%q is not under principals, and is neither %s nor an object id", a.Principal, defaultPrincipal))
		}
		if a.Registry != "" && a.Group != "" {
			mistakes = append(mistakes, at.field("group").mistake("a role assignment takes registry or group, not both"))
		}
	}
	return errors.Join(mistakes...)
}

func (r registry) check(at place) error {
	mistakes := []error{distinct(at, "tokens", r.Tokens, func(t token) string { return t.Name })}
	if _, twice := r.Properties["adminUserEnabled"]; twice && r.AdminUserEnabled != nil {
		mistakes = append(mistakes, at.field("adminUserEnabled").mistake("adminUserEnabled is under properties too"))
	}
	for i, t := range r.Tokens {
		if (t.ScopeMap == "") == (len(t.Actions) == 0) {
			mistakes = append(mistakes, at.item("tokens", i).mistake("a token needs either scopeMap or actions"))
		}
	}
	seen := map[[2]string]bool{}
	for i, image := range r.Images {
		name := at.item("images", i).field("name")
		repository, tag := image.reference()
		if !content.ValidName(repository) || !content.ValidTag(tag) {
			mistakes = append(mistakes, name.mistake("%q is not repository:tag, such as team/app:1, with the repository in lower case", image.Name))
		} else if seen[[2]string{repository, tag}] {
			mistakes = append(mistakes, name.mistake("%q is under images twice", image.Name))
		}
		seen[[2]string{repository, tag}] = true
	}
	return errors.Join(mistakes...)
}

func (i image) reference() (repository, tag string) {
	if repository, tag, tagged := strings.Cut(i.Name, ":"); tagged {
		return repository, tag
	}
	return i.Name, "latest"
}

// distinct refuses a name that a list has twice, ignoring case as ARM does.
func distinct[T any](at place, key string, list []T, name func(T) string) (err error) {
	seen := map[string]bool{}
	for i, entry := range list {
		folded := strings.ToLower(name(entry))
		if seen[folded] {
			err = errors.Join(err, at.item(key, i).field("name").mistake("%q is under %s twice", name(entry), key))
		}
		seen[folded] = true
	}
	return err
}
