package entratoken

import (
	"strings"

	"github.com/acre-emulator/acre/identity/internal/directory"
)

// IsARMAudience reports whether the audience is one of Azure's names for ARM.
func IsARMAudience(audience string) bool {
	return SameResource(audience, armAudience) || SameResource(audience, "https://management.core.windows.net")
}

// SameResource compares resource URIs, which clients spell with and without a final slash.
func SameResource(a, b string) bool {
	return a != "" && strings.EqualFold(strings.TrimSuffix(a, "/"), strings.TrimSuffix(b, "/"))
}

// ADFSAuthority stands in for a tenant. MSAL trusts such an authority on any host
// without asking the real login service about it.
const ADFSAuthority = "adfs"

// IsOurAuthority reports whether a client may call the tenant by that name.
func IsOurAuthority(name string) bool {
	switch strings.ToLower(name) {
	case directory.DefaultTenantID, directory.DefaultTenantDomain, "common", "organizations", ADFSAuthority:
		return true
	}
	return false
}
