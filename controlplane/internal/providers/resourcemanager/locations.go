package resourcemanager

import (
	"net/http"

	"github.com/acre-emulator/acre/controlplane/internal/arm"
)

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

func listLocationsOperation() arm.Operation {
	return arm.Operation{Name: "Subscriptions_ListLocations", Method: http.MethodGet, Scope: arm.AtSubscription, Suffix: "/locations",
		Action: Namespace + "/subscriptions/locations/read", Audience: arm.Members, Handle: listLocations}
}

func listLocations(r *arm.Request) (*arm.Response, error) {
	var locations []locationDocument
	for _, region := range arm.Regions() {
		name := arm.ShortName(region.DisplayName)
		location := locationDocument{
			ID: r.Parent.ID + "/locations/" + name, Name: name, Type: "Region",
			DisplayName: region.DisplayName, RegionalDisplayName: "(" + region.GeographyGroup + ") " + region.DisplayName,
		}
		location.Metadata.RegionType, location.Metadata.RegionCategory, location.Metadata.GeographyGroup = "Physical", "Recommended", region.GeographyGroup
		locations = append(locations, location)
	}
	return arm.WholeList(locations), nil
}
