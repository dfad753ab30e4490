// Package managedidentity is the provider Microsoft.ManagedIdentity: user-assigned identities and their federated credentials.
package managedidentity

import (
	"slices"

	"github.com/acre-emulator/acre/controlplane/internal/arm"
	"github.com/acre-emulator/acre/identity"
)

const namespace = "Microsoft.ManagedIdentity"

type service struct {
	identity *identity.Service
}

// New returns the provider.
func New(directory *identity.Service) arm.Provider {
	s := &service{identity: directory}
	return arm.Provider{
		Namespace: namespace,
		Versions: `2015-08-31-preview 2018-11-30 2021-09-30-preview 2022-01-31-preview 2023-01-31
			2023-07-31-preview 2024-11-30 2025-01-31-preview`,
		Operations: slices.Concat(s.userAssignedIdentities().Operations(), federatedCredentials().Operations()),
	}
}
