package arm

import (
	"iter"
	"net/http"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/acre-emulator/acre/controlplane/internal/schema"
	"github.com/acre-emulator/acre/internal/base/wire"
	"github.com/acre-emulator/acre/internal/store/resources"
)

const (
	insightsNamespace = "Microsoft.Insights"
	activityPath      = "/providers/" + insightsNamespace + "/eventtypes/management/values"
	activityLifetime  = 90 * 24 * time.Hour

	activityKind resources.Kind[activity] = insightsNamespace + "/eventtypes/values"
)

// activity is an event of the activity log. The log holds only the changes made through
// Microsoft.Authorization, which is what az role assignment list-changelogs reads.
type activity struct {
	OperationID    string     `json:"operationId"`
	OperationName  localized  `json:"operationName"`
	Status         localized  `json:"status"`
	EventTimestamp wire.TimeZ `json:"eventTimestamp"`
	Caller         string     `json:"caller"`
	ResourceID     string     `json:"resourceId"`
	Authorization  struct {
		Action string `json:"action"`
		Scope  string `json:"scope"`
	} `json:"authorization"`
	HTTPRequest struct {
		Method string `json:"method"`
	} `json:"httpRequest"`
	Properties map[string]string `json:"properties"`
}

type localized struct {
	Value string `json:"value"`
}

func activityOperations() []operation {
	return []operation{{name: "ActivityLogs_List", method: http.MethodGet, scope: atSubscription, suffix: activityPath,
		kind: string(activityKind), action: string(activityKind) + "/read", handle: listActivity}}
}

// recordActivity logs a write that has succeeded, as the two events that Azure has for it.
func (r *request) recordActivity(answer *response) error {
	if !within(r.op.kind, authorizationNamespace) || r.subscription() == "" || answer.status == http.StatusNoContent {
		return nil
	}
	result, err := schema.Marshal(answer.body, r.version)
	if err != nil {
		return err
	}
	started := activity{
		OperationID: uuid.NewString(), OperationName: localized{r.op.action}, Status: localized{"Started"}, EventTimestamp: wire.TimeZ{Time: r.now},
		Caller: r.stamp().By, ResourceID: r.subject(), Properties: map[string]string{"requestbody": string(r.body)},
	}
	started.Authorization.Action, started.Authorization.Scope, started.HTTPRequest.Method = r.op.action, r.subject(), r.op.method
	succeeded := started
	succeeded.Status, succeeded.Properties = localized{stateSucceeded}, map[string]string{"responseBody": string(result)}
	for _, event := range []activity{started, succeeded} {
		id := r.activityID(r.now) + "-" + event.OperationID + "-" + event.Status.Value
		if err := activityKind.Put(r.ctx, r.store, &resources.Resource[activity]{ID: id, Properties: event}); err != nil {
			return err
		}
	}
	return r.pruneActivity()
}

// activityID begins the ids of the events of an instant, which so sort by time.
func (r *request) activityID(at time.Time) string {
	return r.subscription() + activityPath + "/" + at.UTC().Format("20060102150405.000000000")
}

func (r *request) pruneActivity() error {
	for event, err := range activityKind.Scan(r.ctx, r.store, r.subscription(), "") {
		if err != nil || r.now.Sub(event.Properties.EventTimestamp.Time) <= activityLifetime {
			return err
		}
		if err := r.store.Delete(r.ctx, event.ID); err != nil {
			return err
		}
	}
	return nil
}

// listActivity answers only what the log can answer in full. Its $filter is not OData: values need no quotes.
func listActivity(r *request) (*response, error) {
	clauses := map[string]string{}
	for clause := range strings.SplitSeq(r.query("$filter"), " and ") {
		words := strings.Fields(strings.ReplaceAll(clause, "'", ""))
		last := max(0, len(words)-1)
		clauses[strings.ToLower(strings.Join(words[:last], " "))] = strings.Join(words[last:], "")
	}
	from, fromErr := parseTime(clauses["eventtimestamp ge"])
	until, untilErr := parseTime(clauses["eventtimestamp le"])
	if fromErr != nil || untilErr != nil || len(clauses) != 3 || !strings.EqualFold(clauses["resourceprovider eq"], authorizationNamespace) {
		return nil, armError(http.StatusNotImplemented, "NotImplemented", "acre emulates the operation %s only for the filter "+
			"\"resourceProvider eq %s and eventTimestamp ge <time> and eventTimestamp le <time>\".", r.op.name, authorizationNamespace)
	}
	scan := func(after string) iter.Seq2[*resources.Resource[activity], error] {
		return activityKind.Scan(r.ctx, r.store, r.subscription(), max(strings.ToLower(after), strings.ToLower(r.activityID(from))))
	}
	return paginate(r, providerPageSize, scan, func(event *resources.Resource[activity]) (*activity, error) {
		// az gives the end in whole seconds, and means to include the last.
		if event.Properties.EventTimestamp.Truncate(time.Second).After(until) {
			return nil, nil
		}
		return &event.Properties, nil
	})
}

// parseTime reads an RFC 3339 time. One without a zone is in UTC.
func parseTime(text string) (time.Time, error) {
	if at, err := time.Parse("2006-01-02T15:04:05", text); err == nil {
		return at, nil
	}
	return time.Parse(time.RFC3339, text)
}
