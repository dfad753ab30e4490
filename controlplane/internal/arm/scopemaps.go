package arm

import (
	"net/http"
	"regexp"
	"strings"

	"github.com/acre-emulator/acre/internal/store/resources"
)

const (
	maxScopeMapActions = 500
	systemDefined      = "SystemDefined"
)

type scopeMapChange = change[resources.ScopeMapProperties]

var (
	isScopeMapName   = pattern(`[-\w]{5,50}`)
	isGatewayAction  = pattern(`gateway/[^/\s]+/(config|message)/(read|write)`)
	repositoryAction = regexp.MustCompile(`^repositories/(.+)/(content/(read|write|delete)|metadata/(read|write))$`)
)

func isScopeMapAction(action string) bool {
	action = strings.ToLower(action)
	parts := repositoryAction.FindStringSubmatch(action)
	return parts != nil && isRepositoryPattern(parts[1]) || isGatewayAction(action)
}

func scopeMaps() *resourceType[resources.ScopeMapProperties] {
	return &resourceType[resources.ScopeMapProperties]{
		kind:     resources.ScopeMaps,
		api:      "ScopeMaps",
		scope:    atRegistry,
		versions: tokenVersions,
		names: nameRule{valid: isScopeMapName,
			advice: "Resource names may contain alpha numeric characters, hyphens and underscores only and must be between 5 and 50 characters."},
		answers:  answers{patch: http.StatusCreated, delete: http.StatusAccepted, operation: tokenOperation},
		defaults: resources.ScopeMapProperties{Type: "UserDefined"},
		dated:    true,
		quota:    scopeMapUsage,
		admit:    admitScopeMap,
		release:  releaseScopeMap,
	}
}

func admitScopeMap(c *scopeMapChange) error {
	if err := refuseSystemScopeMap(c); err != nil {
		return err
	}
	if len(c.new.Properties.Actions) > maxScopeMapActions {
		return invalidProperty("properties.actions", "a scope map may have at most %d actions", maxScopeMapActions)
	}
	for _, action := range c.new.Properties.Actions {
		if !isScopeMapAction(action) {
			return invalidProperty("properties.actions", "%q is not an action such as repositories/team/app/content/read", action)
		}
	}
	return nil
}

func releaseScopeMap(c *scopeMapChange) error {
	if err := refuseSystemScopeMap(c); err != nil {
		return err
	}
	for token, err := range resources.Tokens.Scan(c.ctx, c.store, c.registry.ID, "") {
		if err != nil {
			return err
		}
		if strings.EqualFold(token.Properties.ScopeMapID, c.old.ID) {
			return providerConflict("ScopeMapInUse", "The scope map %s cannot be deleted while the token %s uses it.", c.old.Name, token.Name)
		}
	}
	return nil
}

func refuseSystemScopeMap(c *scopeMapChange) error {
	if c.old != nil && c.old.Properties.Type == systemDefined {
		return providerBadRequest("SystemScopeMapNotModifiable", "The scope map %s is system defined, and cannot be changed or deleted.", c.old.Name)
	}
	return nil
}

type systemScopeMap struct {
	name, description, rights string
}

func systemScopeMaps() []systemScopeMap {
	return []systemScopeMap{
		{"_repositories_admin", "Can perform all read, write and delete operations on the registry", "metadata/read metadata/write content/read content/write content/delete"},
		{"_repositories_pull", "Can pull any repository of the registry", "content/read"},
		{"_repositories_pull_metadata_read", "Can perform all read operations on the registry", "content/read metadata/read"},
		{"_repositories_push", "Can push to any repository of the registry", "content/read content/write"},
		{"_repositories_push_metadata_write", "Can perform all read and write operations on the registry", "metadata/read metadata/write content/read content/write"},
	}
}

// admitSystemScopeMaps stores the scope maps that a new registry comes with.
func admitSystemScopeMaps(c *registryChange) error {
	if c.old != nil {
		return nil
	}
	for _, system := range systemScopeMaps() {
		scopeMap := &resources.Resource[resources.ScopeMapProperties]{
			ID: c.new.ID + "/scopeMaps/" + system.name, Name: system.name, Created: resources.Stamp{At: c.now},
			Properties: resources.ScopeMapProperties{Description: system.description, Type: systemDefined},
		}
		for right := range strings.FieldsSeq(system.rights) {
			scopeMap.Properties.Actions = append(scopeMap.Properties.Actions, "repositories/*/"+right)
		}
		if err := resources.ScopeMaps.Put(c.ctx, c.store, scopeMap); err != nil {
			return err
		}
	}
	return nil
}
