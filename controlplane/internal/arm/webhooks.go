package arm

import (
	"maps"

	"golang.org/x/net/http/httpguts"

	"github.com/acre-emulator/acre/internal/store/resources"
)

// webhookVersions are those that know managed registries.
const webhookVersions = "2017-10-01+ !2019-05-01-preview"

var isWebhookScope = pattern(`|[^:\s]+(:[^:\s]+)?`)

func webhooks() *resourceType[resources.WebhookProperties] {
	return &resourceType[resources.WebhookProperties]{
		kind:     resources.Webhooks,
		api:      "Webhooks",
		scope:    atRegistry,
		versions: webhookVersions,
		names:    alphanumericNames(),
		answers:  answers{operation: "webhooks-"},
		defaults: resources.WebhookProperties{Status: resources.StatusEnabled},
		tracked:  true,
		quota:    webhookUsage,
		admit:    admitWebhook,
		actions: []action[resources.WebhookProperties]{
			{verb: "GetCallbackConfig", path: "getCallbackConfig", handle: getCallbackConfig},
			{verb: "Ping", path: "ping", handle: pingWebhook},
			{verb: "ListEvents", path: "listEvents", handle: listWebhookEvents},
		},
	}
}

// admitWebhook repeats neither the address nor a header's value in a refusal: they are secrets.
func admitWebhook(c *change[resources.WebhookProperties]) error {
	p := c.new.Properties
	switch {
	case !isWebURL(p.ServiceURI):
		return invalidProperty("properties.serviceUri", "it must be an absolute http or https URL")
	case len(p.Actions) == 0:
		return invalidProperty("properties.actions", "a webhook needs at least one action")
	case !isWebhookScope(p.Scope):
		return invalidProperty("properties.scope", "it must be empty, or of the form repository, repository:tag or repository:*")
	}
	for name, value := range p.CustomHeaders {
		if !httpguts.ValidHeaderFieldName(name) || !httpguts.ValidHeaderFieldValue(value) {
			return invalidProperty("properties.customHeaders", "%q cannot be sent as an HTTP header", name)
		}
	}
	return nil
}

func getCallbackConfig(_ *request, webhook *resources.Webhook) (*response, error) {
	config := struct {
		ServiceURI    string            `json:"serviceUri"`
		CustomHeaders map[string]string `json:"customHeaders"`
	}{webhook.Properties.ServiceURI, map[string]string{}}
	maps.Copy(config.CustomHeaders, webhook.Properties.CustomHeaders)
	return ok(config), nil
}

func pingWebhook(r *request, webhook *resources.Webhook) (*response, error) {
	if r.config.Webhooks == nil {
		return nil, r.notEmulated()
	}
	id, err := r.config.Webhooks.Ping(r.ctx, r.registry, webhook)
	return ok(struct {
		ID string `json:"id"`
	}{id}), err
}

func listWebhookEvents(r *request, webhook *resources.Webhook) (*response, error) {
	if r.config.Webhooks == nil {
		return nil, r.notEmulated()
	}
	events, err := r.config.Webhooks.Events(r.ctx, webhook)
	return wholeList(events), err
}
