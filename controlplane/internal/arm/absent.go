package arm

import (
	"cmp"
	"net/http"
	"strings"
)

// absentOperations names what Azure has and acre does not, so that the refusal can.
func absentOperations() []operation {
	var all []operation
	// Each entry is a method, a path below the collection and the second half of a name.
	add := func(api, scope, collection string, entries ...string) {
		for _, entry := range entries {
			parts := strings.Split(entry, " ")
			all = append(all, operation{name: api + "_" + parts[2], method: parts[0], scope: scope,
				suffix: strings.TrimSuffix(collection+parts[1], "/"), audience: signedIn})
		}
	}
	const list, get, create, update, remove = "GET / List", "GET /{name} Get", "PUT /{name} Create", "PATCH /{name} Update", "DELETE /{name} Delete"
	add("Registries", atRegistry, "", "POST /scheduleRun ScheduleRun", "POST /listBuildSourceUploadUrl GetBuildSourceUploadUrl")
	add("Tasks", atRegistry, "/tasks", list, get, create, update, remove, "POST /{name}/listDetails GetDetails")
	add("Runs", atRegistry, "/runs", list, get, update, "POST /{name}/cancel Cancel", "POST /{name}/listLogSasUrl GetLogSasUrl")
	add("TaskRuns", atRegistry, "/taskRuns", list, get, create, update, remove, "POST /{name}/listDetails GetDetails")
	add("AgentPools", atRegistry, "/agentPools", list, get, create, update, remove, "POST /{name}/listQueueStatus GetQueueStatus")
	add("ExportPipelines", atRegistry, "/exportPipelines", list, get, create, remove)
	add("ImportPipelines", atRegistry, "/importPipelines", list, get, create, remove)
	add("PipelineRuns", atRegistry, "/pipelineRuns", list, get, create, remove)
	add("Archives", atRegistry, "/packages/{type}/archives", list, get, create, update, remove)
	add("ArchiveVersions", atRegistry, "/packages/{type}/archives/{archive}/versions", list, get, create, remove)
	add("Deployments", atAnyScope, "/providers/"+resourcesNamespace+"/deployments", list, get, remove,
		"PUT /{name} CreateOrUpdate", "POST /{name}/validate Validate", "POST /{name}/whatIf WhatIf")
	return all
}

// notEmulated is a 501, which no client retries, unless the path is one that Azure does not have either.
func (r *request) notEmulated() error {
	lastProvider := r.path[max(0, strings.LastIndex(foldASCII(r.path), "/providers/")):]
	if r.op.name == "" && within(lastProvider, "/providers/"+registryNamespace) {
		return armError(http.StatusNotFound, "InvalidResourceType",
			"The resource type could not be found in the namespace '%s' for api version '%s'.", registryNamespace, r.query("api-version"))
	}
	return armError(http.StatusNotImplemented, "NotImplemented", "acre does not emulate the operation %s.", cmp.Or(r.op.name, r.op.method+" "+r.path))
}
