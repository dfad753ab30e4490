// Package insights is the provider Microsoft.Insights, of which only the activity log is emulated.
package insights

import (
	"net/http"

	"github.com/acre-emulator/acre/controlplane/internal/arm"
)

const namespace = "Microsoft.Insights"

// New returns the provider.
func New() arm.Provider {
	return arm.Provider{
		Namespace: namespace,
		Versions:  "2015-04-01 2017-03-01-preview",
		Operations: []arm.Operation{{Name: "ActivityLogs_List", Method: http.MethodGet, Scope: arm.AtSubscription, Suffix: activityPath,
			Kind: string(activityKind), Action: string(activityKind) + "/read", Handle: listActivity}},
	}
}
