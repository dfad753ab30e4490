package arm

import (
	"cmp"
	"slices"
	"strings"

	"github.com/acre-emulator/acre/controlplane/internal/schema"
)

// The namespaces of the emulated resource providers.
const (
	resourcesNamespace     = "Microsoft.Resources"
	registryNamespace      = "Microsoft.ContainerRegistry"
	identityNamespace      = "Microsoft.ManagedIdentity"
	authorizationNamespace = "Microsoft.Authorization"
	subscriptionNamespace  = "Microsoft.Subscription"
)

type provider struct {
	namespace string
	// versions are the known api-versions, oldest first.
	versions string
	// open providers take any well-formed version. Each of their many types has versions of its own.
	open bool
}

// providers lists ARM's own provider first.
func providers() []provider {
	return []provider{
		{namespace: resourcesNamespace, versions: `2014-04-01-preview 2014-04-01 2015-01-01 2015-11-01 2016-02-01 2016-06-01 2016-07-01
			2016-09-01 2017-03-01 2017-05-01 2017-05-10 2017-06-01 2017-08-01 2017-12-01 2018-01-01 2018-02-01 2018-05-01 2018-06-01
			2018-07-01 2018-08-01 2018-09-01 2018-11-01 2019-03-01 2019-05-01 2019-05-10 2019-06-01 2019-07-01 2019-08-01 2019-09-01
			2019-10-01 2019-11-01 2020-01-01 2020-05-01 2020-06-01 2020-07-01 2020-08-01 2020-09-01 2020-10-01 2021-01-01 2021-04-01
			2022-01-01 2022-03-01-preview 2022-05-01 2022-06-01 2022-09-01 2022-11-01-preview 2022-12-01 2023-03-01-preview
			2023-07-01-preview 2023-07-01 2024-03-01 2024-06-01-preview 2024-07-01 2024-08-01 2024-11-01`},
		{namespace: registryNamespace, versions: `2017-03-01 2017-10-01 2019-05-01-preview 2019-05-01 2019-12-01-preview 2020-11-01-preview
			2021-06-01-preview 2021-08-01-preview 2021-09-01 2021-12-01-preview 2022-02-01-preview 2022-12-01 2023-01-01-preview
			2023-06-01-preview 2023-07-01 2023-08-01-preview 2023-11-01-preview 2024-01-01-preview 2024-11-01-preview 2025-03-01-preview
			2025-04-01 2025-05-01-preview 2025-06-01-preview 2025-09-01-preview 2025-11-01 2026-01-01-preview 2026-03-01-preview
			2026-09-01-preview`},
		{namespace: identityNamespace, versions: `2015-08-31-preview 2018-11-30 2021-09-30-preview 2022-01-31-preview 2023-01-31
			2023-07-31-preview 2024-11-30 2025-01-31-preview`},
		{namespace: authorizationNamespace, open: true, versions: "2016-09-01 2020-04-01-preview 2020-05-01 2022-04-01 2022-05-01-preview"},
		{namespace: insightsNamespace, versions: "2015-04-01 2017-03-01-preview"},
		{namespace: subscriptionNamespace, versions: "2020-09-01 2021-10-01"},
	}
}

func providerNamed(namespace string) (provider, bool) {
	all := providers()
	i := slices.IndexFunc(all, func(p provider) bool { return strings.EqualFold(p.namespace, namespace) })
	return all[max(i, 0)], i >= 0
}

// provider returns the one that serves the operation.
func (r *request) provider() provider {
	namespace, _, _ := strings.Cut(r.op.kind, "/")
	p, _ := providerNamed(namespace)
	return p
}

// supported returns the provider's versions that are in a set, oldest first.
func (p provider) supported(set string) []string {
	return slices.DeleteFunc(strings.Fields(p.versions), func(version string) bool { return !schema.Version(version).In(set) })
}

// served returns the version that answers for the one asked for. So that upgrading a client breaks
// nothing, one past the newest of all, or a stable one past the newest stable, is served as that.
func (p provider) served(asked schema.Version, set string) (schema.Version, bool) {
	supported := p.supported(set)
	if p.open || slices.Contains(supported, string(asked)) {
		return asked, true
	}
	if !asked.Preview() && asked.Date() <= schema.Version(supported[len(supported)-1]).Date() {
		supported = slices.DeleteFunc(supported, func(version string) bool { return schema.Version(version).Preview() })
	}
	newest := schema.Version(supported[len(supported)-1])
	return newest, asked.Date() > newest.Date()
}

func (r *request) checkVersion() error {
	if r.op.audience == anonymous {
		return nil // metadata has versions of its own
	}
	p, text := r.provider(), r.query("api-version")
	asked, wellFormed := schema.ParseVersion(text)
	if served, known := p.served(asked, r.op.versions); wellFormed && known {
		r.version = served
		return nil
	}
	supported := p.supported(r.op.versions)
	if !wellFormed || p.namespace == resourcesNamespace {
		slices.Reverse(supported)
		return badRequest("InvalidApiVersionParameter", "The api-version '%s' is invalid. The supported versions are '%s'.", text, strings.Join(supported, ","))
	}
	_, typeName, _ := strings.Cut(r.op.kind, "/")
	return badRequest("NoRegisteredProviderFound",
		"No registered resource provider found for location '%s' and API version '%s' for type '%s'. The supported api-versions are '%s'. The supported locations are '%s'.",
		r.nearestLocation(), text, typeName, strings.Join(supported, ", "), strings.Join(regionNames(), ", "))
}

// nearestLocation returns the location of the subject or, failing that, of what it lies in.
func (r *request) nearestLocation() (location string) {
	for id := r.subject(); id != "" && location == ""; id = dropSegments(id, 2) {
		if resource, err := r.store.Get(r.ctx, id); err == nil {
			location = resource.Location
		}
	}
	return cmp.Or(location, "global")
}
