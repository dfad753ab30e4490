package containerregistry

import (
	"crypto/rand"
	"encoding/base64"
	"slices"

	"github.com/acre-emulator/acre/controlplane/internal/arm"
	"github.com/acre-emulator/acre/internal/base/armerror"
	"github.com/acre-emulator/acre/internal/store/resources"
)

var adminPasswordNames = [2]string{"password", "password2"}

type adminCredentials struct {
	Username  string          `json:"username"`
	Passwords []adminPassword `json:"passwords"`
}

type adminPassword struct {
	Name  string `json:"name"`
	Value string `json:"value"`
}

// newPassword returns 52 characters with the mark by which secret scanners know ACR's.
func newPassword() string {
	var random [36]byte
	_, _ = rand.Read(random[:]) // it never fails
	text := base64.StdEncoding.EncodeToString(random[:])
	return text[:42] + "+ACR" + text[42:]
}

// admitAdminUser forgets the passwords when the user is turned off, so that turning it on makes new ones.
func admitAdminUser(c *registryChange) error {
	switch p := &c.New.Properties; {
	case !p.AdminUserEnabled:
		p.AdminPasswords = nil
	case p.AdminPasswords == nil:
		p.AdminPasswords = []string{newPassword(), newPassword()}
	}
	return nil
}

func adminUserDisabled(registry *resources.Registry) error {
	return armerror.UnAuthorizedForCredentialOperations.Errorf(
		"Cannot perform credential operations for %s as admin user is disabled. Kindly enable admin user as per docs: "+
			"https://docs.microsoft.com/en-us/azure/container-registry/container-registry-authentication#admin-account", registry.ID)
}

func listCredentials(_ *arm.Request, registry *resources.Registry) (*arm.Response, error) {
	if !registry.Properties.AdminUserEnabled {
		return nil, adminUserDisabled(registry)
	}
	credentials := adminCredentials{Username: registry.Name}
	for i, value := range registry.Properties.AdminPasswords {
		credentials.Passwords = append(credentials.Passwords, adminPassword{Name: adminPasswordNames[i], Value: value})
	}
	return arm.OK(credentials), nil
}

func regenerateCredential(r *arm.Request, registry *resources.Registry) (*arm.Response, error) {
	var in struct {
		Name string `json:"name" arm:"required" enum:"password password2"`
	}
	if err := r.Decode(&in); err != nil {
		return nil, err
	}
	if !registry.Properties.AdminUserEnabled {
		return nil, adminUserDisabled(registry)
	}
	registry.Properties.AdminPasswords[slices.Index(adminPasswordNames[:], in.Name)] = newPassword()
	if err := resources.Registries.Put(r.Ctx, r.Store, registry); err != nil {
		return nil, err
	}
	return listCredentials(r, registry)
}
