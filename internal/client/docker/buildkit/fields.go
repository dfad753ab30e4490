package buildkit

// The methods that are looked into. All others pass as they are.
const (
	controlSolve  = "/moby.buildkit.v1.Control/Solve"
	controlStatus = "/moby.buildkit.v1.Control/Status"
	frontendSolve = "/moby.buildkit.v1.frontend.LLBBridge/Solve"
	authService   = "/moby.filesync.v1.Auth/"

	// buildIDHeader ties a call of the client's frontend to its Solve.
	buildIDHeader = "Buildkit-Controlapi-Buildid"
)

// From api/services/control/control.proto in moby/buildkit.
const (
	solveRef           field = 1
	solveExporterAttrs field = 4 // of the only exporter, before BuildKit 0.13
	solveSession       field = 5
	solveFrontendAttrs field = 7
	solveCache         field = 8
	solveSourcePolicy  field = 12
	solveExporters     field = 13

	cacheExports field = 4
	cacheImports field = 5

	// An exporter and a cache entry have the same two fields.
	optionType  field = 1
	optionAttrs field = 2

	statusVertexes field = 1
	statusStatuses field = 2
	vertexName     field = 3
	vertexError    field = 7
	statusID       field = 1
)

// From frontend/gateway/pb/gateway.proto.
const (
	frontendOptions      field = 3
	frontendCacheImports field = 12
)

// From sourcepolicy/pb/policy.proto.
const (
	policyRules field = 2

	ruleAction   field = 1
	ruleSelector field = 2
	ruleUpdate   field = 3

	selectorIdentifier field = 1
	selectorMatchType  field = 2
	updateIdentifier   field = 1

	actionAllow, actionDeny, actionConvert = 0, 1, 2
	matchRegex                             = 2
)

// From session/auth/auth.proto.
const (
	authHost            field = 1
	fetchTokenHost      field = 2
	credentialsUsername field = 1
	credentialsSecret   field = 2
)

// From google/rpc/status.proto.
const rpcStatusMessage field = 2
