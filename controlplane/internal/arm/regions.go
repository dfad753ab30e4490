package arm

import (
	"slices"
	"strings"
)

// Region is one of Azure's locations.
type Region struct {
	DisplayName, GeographyGroup string
}

// Regions returns the public regions in which resources can be made.
func Regions() []Region {
	var all []Region
	for _, geography := range []struct{ group, regions string }{
		{"US", "East US,East US 2,Central US,North Central US,South Central US,West Central US,West US,West US 2,West US 3,Central US EUAP,East US 2 EUAP"},
		{"Canada", "Canada Central,Canada East"},
		{"Mexico", "Mexico Central"},
		{"South America", "Brazil South,Brazil Southeast,Chile Central"},
		{"Europe", "North Europe,West Europe,Austria East,Belgium Central,France Central,France South,Germany North,Germany West Central,Italy North," +
			"Norway East,Norway West,Poland Central,Spain Central,Sweden Central,Sweden South,Switzerland North,Switzerland West"},
		{"UK", "UK South,UK West"},
		{"Middle East", "Israel Central,Qatar Central,UAE Central,UAE North"},
		{"Africa", "South Africa North,South Africa West"},
		{"Asia Pacific", "East Asia,Southeast Asia,Australia Central,Australia Central 2,Australia East,Australia Southeast,Central India,South India," +
			"West India,Jio India Central,Jio India West,Indonesia Central,Japan East,Japan West,Korea Central,Korea South,Malaysia West,New Zealand North"},
	} {
		for name := range strings.SplitSeq(geography.regions, ",") {
			all = append(all, Region{DisplayName: name, GeographyGroup: geography.group})
		}
	}
	return all
}

// ShortName returns a location as ARM writes it: westeurope for West Europe.
func ShortName(location string) string {
	return strings.ToLower(strings.ReplaceAll(location, " ", ""))
}

// RegionNames returns the short name of each region.
func RegionNames() []string {
	var names []string
	for _, region := range Regions() {
		names = append(names, ShortName(region.DisplayName))
	}
	return names
}

func findRegion(location string) (name string, known bool) {
	name = ShortName(location)
	return name, slices.Contains(RegionNames(), name)
}
