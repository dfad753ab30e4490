package graph

import (
	"fmt"
	"net/http"
	"time"

	"github.com/google/uuid"

	"github.com/acre-emulator/acre/internal/base/wire"
)

// graphError is an error in Graph's shape.
type graphError struct {
	status  int
	code    string
	message string
}

func (e *graphError) Error() string { return e.code + ": " + e.message }

func (e *graphError) Respond(w http.ResponseWriter, _ *http.Request, now time.Time) {
	var body struct {
		Error struct {
			Code    string `json:"code"`
			Message string `json:"message"`
			Inner   struct {
				Date      string `json:"date"`
				RequestID string `json:"request-id"`
			} `json:"innerError"`
		} `json:"error"`
	}
	body.Error.Code, body.Error.Message, body.Error.Inner.RequestID = e.code, e.message, uuid.NewString()
	body.Error.Inner.Date = now.UTC().Format("2006-01-02T15:04:05")
	if e.status == http.StatusUnauthorized {
		w.Header().Set("WWW-Authenticate", `Bearer realm="", client_id="`+graphAppID+`"`)
	}
	_ = wire.WriteJSON(w, e.status, body) // strings always encode
}

func invalidGraphToken(message string) *graphError {
	return &graphError{http.StatusUnauthorized, "InvalidAuthenticationToken", message}
}

func badGraphRequest(format string, args ...any) *graphError {
	return &graphError{http.StatusBadRequest, "Request_BadRequest", fmt.Sprintf(format, args...)}
}

func invalidProperty(name, rule string) *graphError {
	return badGraphRequest("Invalid value specified for property '%s': %s.", name, rule)
}

func unsupportedQuery(detail string) *graphError {
	return &graphError{http.StatusBadRequest, "Request_UnsupportedQuery", "Unsupported Query: " + detail + "."}
}

func graphNotFound(id string) *graphError {
	return &graphError{
		http.StatusNotFound, "Request_ResourceNotFound",
		fmt.Sprintf("Resource '%.200s' does not exist or one of its queried reference-property objects are not present.", id),
	}
}

func graphConflict(message string) *graphError {
	return &graphError{http.StatusConflict, "Request_MultipleObjectsWithSameKeyValue", message}
}

func notEmulated(what string) *graphError {
	return &graphError{http.StatusNotImplemented, "NotImplemented", "acre does not emulate " + what + " of Microsoft Graph."}
}
