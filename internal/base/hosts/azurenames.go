package hosts

import "context"

// AzureNamesPreface is what a connection sends ahead of TLS to be answered with Azure's names.
// It belongs to the connection because one instance serves clients of both kinds, and their requests cannot be changed.
const AzureNamesPreface = "ACRE azure-names\n"

// Azure names registries as Azure does.
var Azure = Names{Domain: AzureRegistry, Port: 443}

type azureNamesKey struct{}

// WithAzureNames returns a context whose answers have Azure's names.
func WithAzureNames(ctx context.Context) context.Context {
	return context.WithValue(ctx, azureNamesKey{}, true)
}

// WantsAzureNames reports whether ctx comes from [WithAzureNames].
func WantsAzureNames(ctx context.Context) bool {
	return ctx.Value(azureNamesKey{}) != nil
}

// For returns the names to put in an answer to the caller that ctx belongs to.
func (n Names) For(ctx context.Context) Names {
	if WantsAzureNames(ctx) {
		return Azure
	}
	return n
}
