package resourcemanager

import (
	"strings"

	azarm "github.com/Azure/azure-sdk-for-go/sdk/azcore/arm"

	"github.com/acre-emulator/acre/controlplane/internal/arm"
	"github.com/acre-emulator/acre/internal/base/armerror"
)

// MissingScope names the outermost part of the scope that does not exist.
func MissingScope(r *arm.Request) error {
	if id, ok := r.Prefix(AtGroup); ok {
		group, err := arm.Find(r, groupKind, id)
		if err != nil {
			return err
		}
		if group == nil {
			return groupNotFound(id)
		}
	}
	if r.Op.Scope == arm.AtAnyScope {
		return NotFound(r.Scope())
	}
	_, childType, _ := strings.Cut(r.Op.Kind, "/")
	if !strings.Contains(childType, "/") {
		return NotFound(r.Scope())
	}
	return armerror.ParentResourceNotFound.Errorf(
		"Failed to perform '%s' on resource(s) of type '%s', because the parent resource '%s' could not be found.",
		arm.LastSegment(r.Op.Action), childType, r.Scope())
}

func groupNotFound(id string) error {
	return armerror.ResourceGroupNotFound.Errorf("Resource group '%s' could not be found.", arm.LastSegment(id))
}

// NotFound is what ARM says of a resource that it would know about without asking the provider.
func NotFound(id string) error {
	parsed, err := azarm.ParseResourceID(id)
	if err != nil || parsed.ResourceGroupName == "" {
		return armerror.ResourceNotFound.Errorf("The scope '%s' was not found.", id)
	}
	return armerror.ResourceNotFound.Errorf(
		"The Resource '%s/%s' under resource group '%s' was not found. For more details please go to https://aka.ms/ARMResourceNotFoundFix",
		parsed.ResourceType, nestedName(parsed), parsed.ResourceGroupName)
}

// nestedName returns the names of a resource and of its parents within the group, as in registry/webhook.
func nestedName(id *azarm.ResourceID) string {
	if len(id.ResourceType.Types) > 1 {
		return nestedName(id.Parent) + "/" + id.Name
	}
	return id.Name
}
