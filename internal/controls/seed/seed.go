// Package seed declares, in one file, what an instance should hold.
//
// [Parse] finds the mistakes that the file alone shows. [Target.Apply] sends the rest
// through ARM itself, in one transaction, so a seed can make nothing that ARM would refuse.
package seed

import (
	_ "embed" // for the schema
	"path/filepath"
	"strings"

	"github.com/acre-emulator/acre/internal/base/yamltree"
)

// Schema is the JSON Schema of a seed file.
//
//go:embed seed.schema.json
var Schema string

// Seed is a parsed file. The tag seed:"required" marks what cannot be left out.
type Seed struct {
	Schema          string           `yaml:"$schema"`
	Principals      []principal      `yaml:"principals"`
	Groups          []group          `yaml:"groups"`
	Deployments     []deployment     `yaml:"deployments"`
	Registries      []registry       `yaml:"registries"`
	RoleAssignments []roleAssignment `yaml:"roleAssignments"`

	file string
	root yamltree.Node
}

type principal struct {
	Name     string `yaml:"name" seed:"required"`
	ClientID string `yaml:"clientId"`
	Secret   string `yaml:"secret" seed:"required"`
}

type group struct {
	Name     string  `yaml:"name" seed:"required"`
	Location string  `yaml:"location" seed:"required"`
	Tags     textMap `yaml:"tags"`
}

type registry struct {
	Name             string  `yaml:"name" seed:"required"`
	Group            string  `yaml:"group" seed:"required"`
	Location         string  `yaml:"location"`
	SKU              string  `yaml:"sku"`
	AdminUserEnabled *bool   `yaml:"adminUserEnabled"`
	Tags             textMap `yaml:"tags"`
	// Properties go to ARM as they are. Which of them exist is for ARM to say.
	Properties freeform    `yaml:"properties"`
	Tokens     []token     `yaml:"tokens"`
	Images     []image     `yaml:"images"`
	Webhooks   []webhook   `yaml:"webhooks"`
	CacheRules []cacheRule `yaml:"cacheRules"`
	Tasks      []task      `yaml:"tasks"`
}

type deployment struct {
	Name           string   `yaml:"name" seed:"required"`
	Template       string   `yaml:"template" seed:"required"`
	Group          string   `yaml:"group"`
	Location       string   `yaml:"location"`
	Parameters     freeform `yaml:"parameters"`
	ParametersFile string   `yaml:"parametersFile"`
}

type webhook struct {
	Name    string   `yaml:"name" seed:"required"`
	URI     string   `yaml:"uri" seed:"required"`
	Actions []string `yaml:"actions"`
	Scope   string   `yaml:"scope"`
	Headers textMap  `yaml:"headers"`
}

type cacheRule struct {
	Name          string `yaml:"name" seed:"required"`
	Source        string `yaml:"source" seed:"required"`
	Target        string `yaml:"target" seed:"required"`
	CredentialSet string `yaml:"credentialSet"`
}

type task struct {
	Name     string   `yaml:"name" seed:"required"`
	Cmd      string   `yaml:"cmd"`
	File     string   `yaml:"file"`
	Context  string   `yaml:"context"`
	Images   []string `yaml:"images"`
	Schedule string   `yaml:"schedule"`
}

type token struct {
	Name     string   `yaml:"name" seed:"required"`
	ScopeMap string   `yaml:"scopeMap"`
	Actions  []string `yaml:"actions"`
	Password string   `yaml:"password"`
}

type image struct {
	Name string `yaml:"name" seed:"required"`
	From string `yaml:"from" seed:"required"`
	Pick string `yaml:"pick"`
}

type roleAssignment struct {
	Principal string `yaml:"principal" seed:"required"`
	Role      string `yaml:"role" seed:"required"`
	Registry  string `yaml:"registry"`
	Group     string `yaml:"group"`
	Condition string `yaml:"condition"`
}

// pathOf finds a file that the seed names, with either kind of slash.
func (s *Seed) pathOf(name string) string {
	path := filepath.FromSlash(strings.ReplaceAll(name, `\`, "/"))
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(filepath.Dir(s.file), path)
}
