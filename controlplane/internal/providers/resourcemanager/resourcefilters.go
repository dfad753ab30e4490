package resourcemanager

import (
	"strings"

	azarm "github.com/Azure/azure-sdk-for-go/sdk/azcore/arm"

	"github.com/acre-emulator/acre/controlplane/internal/arm"
	"github.com/acre-emulator/acre/internal/base/armid"
)

// resourceFilters are those of ARM's lists of groups and resources.
func resourceFilters[P any]() arm.Filters[P] {
	groupOf := func(c arm.Candidate[P]) string {
		id, err := azarm.ParseResourceID(c.ID)
		if err != nil {
			return ""
		}
		return id.ResourceGroupName
	}
	lower := strings.ToLower
	return arm.Filters[P]{
		"resourcetype":               func(c arm.Candidate[P], v string) bool { return strings.EqualFold(c.Type, v) },
		"name":                       func(c arm.Candidate[P], v string) bool { return armid.Equal(c.Name, v) },
		"location":                   func(c arm.Candidate[P], v string) bool { return c.Location == arm.ShortName(v) },
		"resourcegroup":              func(c arm.Candidate[P], v string) bool { return armid.Equal(groupOf(c), v) },
		"identity/principalid":       func(c arm.Candidate[P], v string) bool { return strings.EqualFold(c.Identity.PrincipalID, v) },
		"tagname":                    func(c arm.Candidate[P], v string) bool { return strings.EqualFold(c.TagName, v) },
		"tagvalue":                   func(c arm.Candidate[P], v string) bool { return c.TagValue == v },
		"startswith(tagname)":        func(c arm.Candidate[P], v string) bool { return strings.HasPrefix(lower(c.TagName), lower(v)) },
		"substringof(name)":          func(c arm.Candidate[P], v string) bool { return strings.Contains(lower(c.Name), lower(v)) },
		"substringof(resourcegroup)": func(c arm.Candidate[P], v string) bool { return strings.Contains(lower(groupOf(c)), lower(v)) },
	}
}
