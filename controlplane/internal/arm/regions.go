package arm

import (
	"net/http"
	"slices"
	"strings"
)

type region struct {
	displayName, geographyGroup string
}

// regions returns the public regions that have container registries.
func regions() []region {
	var all []region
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
			all = append(all, region{displayName: name, geographyGroup: geography.group})
		}
	}
	return all
}

// shortName returns a location as ARM writes it: westeurope for West Europe.
func shortName(location string) string {
	return strings.ToLower(strings.ReplaceAll(location, " ", ""))
}

func regionNames() []string {
	var names []string
	for _, region := range regions() {
		names = append(names, shortName(region.displayName))
	}
	return names
}

func findRegion(location string) (name string, known bool) {
	name = shortName(location)
	return name, slices.Contains(regionNames(), name)
}

type locationDocument struct {
	ID                  string `json:"id"`
	Name                string `json:"name"`
	Type                string `json:"type"`
	DisplayName         string `json:"displayName"`
	RegionalDisplayName string `json:"regionalDisplayName"`
	Metadata            struct {
		RegionType     string `json:"regionType"`
		RegionCategory string `json:"regionCategory"`
		GeographyGroup string `json:"geographyGroup"`
	} `json:"metadata"`
}

func listLocationsOperation() operation {
	return operation{name: "Subscriptions_ListLocations", method: http.MethodGet, scope: atSubscription, suffix: "/locations",
		action: resourcesNamespace + "/subscriptions/locations/read", audience: members, handle: listLocations}
}

func listLocations(r *request) (*response, error) {
	var locations []locationDocument
	for _, region := range regions() {
		name := shortName(region.displayName)
		location := locationDocument{
			ID: r.parent.ID + "/locations/" + name, Name: name, Type: "Region",
			DisplayName: region.displayName, RegionalDisplayName: "(" + region.geographyGroup + ") " + region.displayName,
		}
		location.Metadata.RegionType, location.Metadata.RegionCategory, location.Metadata.GeographyGroup = "Physical", "Recommended", region.geographyGroup
		locations = append(locations, location)
	}
	return wholeList(locations), nil
}
