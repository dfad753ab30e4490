package arm

import (
	"slices"
	"strings"

	"github.com/acre-emulator/acre/internal/base/wire"
	"github.com/acre-emulator/acre/internal/store/resources"
)

const (
	tokenVersions  = "2019-05-01-preview 2020-11-01-preview+ 2022-12-01+"
	tokenOperation = "token-"
)

type tokenChange = change[resources.TokenProperties]

func tokens() *resourceType[resources.TokenProperties] {
	return &resourceType[resources.TokenProperties]{
		kind:     resources.Tokens,
		api:      "Tokens",
		scope:    atRegistry,
		versions: tokenVersions,
		names:    hyphenatedNames(),
		answers:  asynchronous(tokenOperation),
		defaults: resources.TokenProperties{Status: resources.StatusEnabled},
		dated:    true,
		quota:    tokenUsage,
		admit:    admitToken,
		release:  releaseToken,
	}
}

// admitToken lets a request name the passwords to keep. Only generateCredentials makes or changes one.
func admitToken(c *tokenChange) error {
	named := c.new.Properties.Credentials.Passwords
	var kept []resources.TokenPassword
	if c.old != nil {
		kept = slices.DeleteFunc(c.old.Properties.Credentials.Passwords, func(password resources.TokenPassword) bool {
			return !slices.ContainsFunc(named, func(other resources.TokenPassword) bool { return other.Name == password.Name })
		})
	}
	c.new.Properties.Credentials.Passwords = kept
	_, err := sibling(c.request, resources.ScopeMaps, c.new.Properties.ScopeMapID, "properties.scopeMapId")
	return err
}

func releaseToken(c *tokenChange) error {
	all, err := connectedKind.List(c.ctx, c.store, c.registry.ID)
	for _, connected := range all {
		if strings.EqualFold(connected.Properties.Parent.Sync.TokenID, c.old.ID) {
			return providerConflict("TokenInUse", "The token %s cannot be deleted while the connected registry %s synchronizes with it.", c.old.Name, connected.Name)
		}
	}
	return err
}

type generatedCredentials struct {
	Username  string              `json:"username"`
	Passwords []generatedPassword `json:"passwords"`
}

// generatedPassword is a resources.TokenPassword whose value may be shown.
type generatedPassword struct {
	CreationTime wire.TimeOffset `json:"creationTime"`
	Expiry       wire.TimeOffset `json:"expiry,omitzero"`
	Name         string          `json:"name"`
	Value        string          `json:"value,omitempty"`
}

func generateCredentials(r *request, registry *resources.Registry) (*response, error) {
	var in struct {
		TokenID string          `json:"tokenId" arm:"required"`
		Name    string          `json:"name" enum:"password1 password2"`
		Expiry  wire.TimeOffset `json:"expiry"`
	}
	if err := r.decode(&in); err != nil {
		return nil, err
	}
	if year := in.Expiry.UTC().Year(); year < 1 || year > 9999 {
		return nil, invalidProperty("expiry", "its year in UTC must be from 1 to 9999")
	}
	r.registry = registry
	token, err := sibling(r, resources.Tokens, in.TokenID, "tokenId")
	if err != nil {
		return nil, err
	}
	generated := &generatedCredentials{Username: token.Name}
	var stored []resources.TokenPassword
	for _, name := range []string{"password1", "password2"} {
		existing := token.Properties.Credentials.Passwords
		if in.Name == "" || in.Name == name {
			password := resources.TokenPassword{CreationTime: wire.TimeOffset{Time: r.now}, Expiry: in.Expiry, Name: name, Value: newPassword()}
			stored, generated.Passwords = append(stored, password), append(generated.Passwords, generatedPassword(password))
		} else if i := slices.IndexFunc(existing, func(p resources.TokenPassword) bool { return p.Name == name }); i >= 0 {
			stored = append(stored, existing[i])
		}
	}
	if in.Name == "password2" && len(stored) == 2 {
		// Terraform picks password2 by its position, so password1 holds the first place, without its value.
		generated.Passwords = slices.Insert(generated.Passwords, 0, generatedPassword{CreationTime: stored[0].CreationTime, Expiry: stored[0].Expiry, Name: stored[0].Name})
	}
	token.Properties.Credentials.Passwords = stored
	r.startStatusOperation(registryOperation, registry.ID, stateUpdating).Credentials = generated
	return ok(generated), resources.Tokens.Put(r.ctx, r.store, token)
}
