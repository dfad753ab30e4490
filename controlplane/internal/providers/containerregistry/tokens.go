package containerregistry

import (
	"encoding/json"
	"slices"

	"github.com/acre-emulator/acre/controlplane/internal/arm"
	"github.com/acre-emulator/acre/internal/base/armerror"
	"github.com/acre-emulator/acre/internal/base/armid"
	"github.com/acre-emulator/acre/internal/base/wire"
	"github.com/acre-emulator/acre/internal/store/resources"
)

const (
	tokenVersions  = "2019-05-01-preview 2020-11-01-preview+ 2022-12-01+"
	tokenOperation = "token-"
)

type tokenChange = arm.Change[resources.TokenProperties]

func tokens() *arm.Type[resources.TokenProperties] {
	return &arm.Type[resources.TokenProperties]{
		Kind:          resources.Tokens,
		API:           "Tokens",
		Scope:         atRegistry,
		Versions:      tokenVersions,
		Names:         hyphenatedNames(),
		Answers:       asynchronous(tokenOperation),
		Defaults:      resources.TokenProperties{Status: resources.StatusEnabled},
		Dated:         true,
		Preconditions: []func(*arm.Request) error{withinQuota(tokenUsage)},
		Admit:         admitToken,
		Release:       releaseToken,
	}
}

// admitToken lets a request name the passwords to keep. Only generateCredentials makes or changes one.
func admitToken(c *tokenChange) error {
	named := c.New.Properties.Credentials.Passwords
	var kept []resources.TokenPassword
	if c.Old != nil {
		kept = slices.DeleteFunc(c.Old.Properties.Credentials.Passwords, func(password resources.TokenPassword) bool {
			return !slices.ContainsFunc(named, func(other resources.TokenPassword) bool { return other.Name == password.Name })
		})
	}
	for _, password := range named {
		if !slices.ContainsFunc(kept, func(other resources.TokenPassword) bool { return other.Name == password.Name }) {
			return armerror.PasswordCannotBeAdded.Errorf("New passwords can be added only through 'GenerateCredentials'. " +
				"For more information on repository permissions, please visit https://aka.ms/acr/repo-permissions.")
		}
	}
	c.New.Properties.Credentials.Passwords = kept
	_, err := sibling(c.Request, resources.ScopeMaps, c.New.Properties.ScopeMapID, "properties.scopeMapId")
	return err
}

func releaseToken(c *tokenChange) error {
	all, err := connectedKind.List(c.Ctx, c.Store, c.Parent.ID)
	for _, connected := range all {
		if armid.Equal(connected.Properties.Parent.Sync.TokenID, c.Old.ID) {
			return armerror.TokenInUse.Errorf("The token %s cannot be deleted while the connected registry %s synchronizes with it.", c.Old.Name, connected.Name)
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

func generateCredentials(r *arm.Request, registry *resources.Registry) (*arm.Response, error) {
	var in struct {
		TokenID string          `json:"tokenId" arm:"required"`
		Name    string          `json:"name" enum:"password1 password2"`
		Expiry  wire.TimeOffset `json:"expiry"`
	}
	if err := r.Decode(&in); err != nil {
		return nil, err
	}
	if year := in.Expiry.UTC().Year(); year < 1 || year > 9999 {
		return nil, invalidProperty("expiry", "its year in UTC must be from 1 to 9999")
	}
	token, err := sibling(r, resources.Tokens, in.TokenID, "tokenId")
	if err != nil {
		return nil, err
	}
	generated := &generatedCredentials{Username: token.Name}
	var stored []resources.TokenPassword
	for _, name := range []string{"password1", "password2"} {
		existing := token.Properties.Credentials.Passwords
		if in.Name == "" || in.Name == name {
			password := resources.TokenPassword{CreationTime: wire.TimeOffset{Time: r.Now}, Expiry: in.Expiry, Name: name, Value: newPassword()}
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
	return arm.OK(generated), r.StartStatusOperation(registryOperation, registry.ID, arm.StateUpdating, func(op *arm.LongRunning) (err error) {
		if op.Result, err = json.Marshal(generated); err != nil {
			return err
		}
		return resources.Tokens.Put(r.Ctx, r.Store, token)
	})
}
