package arm

import (
	"errors"
	"maps"
	"net/http"
	"net/url"
	"strings"

	"github.com/google/uuid"

	"github.com/acre-emulator/acre/controlplane/internal/schema"
	"github.com/acre-emulator/acre/internal/base/wire"
	"github.com/acre-emulator/acre/internal/store/sqldb"
)

// response is what a handler answers. The body is shaped for the request's api-version as it is written.
type response struct {
	status int
	header http.Header
	body   any
}

func ok(body any) *response {
	return &response{status: http.StatusOK, body: body}
}

// reply is the one place that writes to the client.
func (r *request) reply(w http.ResponseWriter, answer *response, err error) {
	if err != nil {
		answer = r.toRefusal(err).response()
	} else if r.started != nil {
		r.started.announce(r, w.Header())
	}
	maps.Copy(w.Header(), answer.header)
	if r.version != "" && r.provider().namespace == registryNamespace {
		w.Header().Set("api-supported-versions", r.query("api-version"))
	}
	r.setQuotaHeaders(w.Header())
	if answer.body == nil {
		w.WriteHeader(answer.status)
		return
	}
	body, err := schema.Marshal(answer.body, r.version)
	if err == nil {
		err = wire.WriteJSON(w, answer.status, body)
	}
	if err != nil {
		r.reply(w, nil, err)
	}
}

// toRefusal returns the refusal in err, or logs err and returns a refusal that stands for it.
func (r *request) toRefusal(err error) *apiError {
	if refusal, ok := errors.AsType[*apiError](err); ok {
		return refusal
	}
	if r.ctx.Err() == nil {
		r.config.Logger.ErrorContext(r.ctx, "ARM request failed", "operation", r.op.name, "error", err)
	}
	if sqldb.IsDiskFull(err) {
		return armError(http.StatusInsufficientStorage, "InsufficientStorage",
			"The emulator's disk is full, and nothing was changed. Free some space, or run acre gc, and try again.")
	}
	return armError(http.StatusInternalServerError, "InternalServerError", "The emulator could not complete the request: %s", err)
}

func (r *request) setCommonHeaders(header http.Header) {
	id := uuid.NewString()
	header.Set("Cache-Control", "no-cache")
	header.Set("Pragma", "no-cache")
	header.Set("Expires", "-1")
	header.Set("Strict-Transport-Security", "max-age=31536000; includeSubDomains")
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("X-Cache", "CONFIG_NOCACHE")
	header.Set("x-ms-request-id", id)
	header.Set("x-ms-correlation-request-id", id)
	header.Set("x-ms-routing-request-id", "LOCAL:"+r.now.UTC().Format("20060102T150405Z")+":"+id)
	if strings.EqualFold(r.http.Header.Get("x-ms-return-client-request-id"), "true") {
		header.Set("x-ms-client-request-id", r.http.Header.Get("x-ms-client-request-id"))
	}
}

// setQuotaHeaders reports ARM's request buckets as all but full, since nothing drains them here.
func (r *request) setQuotaHeaders(header http.Header) {
	if r.caller.ObjectID == "" || r.subscription() == "" {
		return
	}
	bucket, regional, global := "writes", "199", "2999"
	switch r.op.method {
	case http.MethodGet, http.MethodHead:
		bucket, regional, global = "reads", "249", "3749"
	case http.MethodDelete:
		bucket = "deletes"
	}
	header.Set("x-ms-ratelimit-remaining-subscription-"+bucket, regional)
	header.Set("x-ms-ratelimit-remaining-subscription-global-"+bucket, global)
}

// link returns an absolute URL that leads back the way the client came.
func (r *request) link(path string, query url.Values) string {
	return wire.Origin(r.http) + (&url.URL{Path: path, RawQuery: query.Encode()}).RequestURI()
}
