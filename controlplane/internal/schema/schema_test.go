package schema_test

import (
	"errors"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/acre-emulator/acre/controlplane/internal/schema"
)

type part struct {
	Mode string `json:"mode" arm:"required" enum:"On Off"`
	Size int    `json:"size,omitempty"`
}

type thing struct {
	Part   part              `json:"part"`
	Spare  *part             `json:"spare,omitempty"`
	Parts  []part            `json:"parts"`
	Labels map[string]string `json:"labels,omitempty"`
	Serial string            `json:"serial" arm:"readonly"`
	Region string            `json:"region" arm:"fixed,kept"`
	Key    string            `json:"key" arm:"secret"`
	Color  string            `json:"color" versions:"2030-01-01+"`
}

const old schema.Version = "2020-01-01"

func stored() thing {
	return thing{Part: part{"On", 1}, Parts: []part{{"On", 2}}, Labels: map[string]string{"a": "1"}, Serial: "s", Region: "r", Key: "k", Color: "red"}
}

func TestPatch(t *testing.T) {
	for body, edit := range map[string]func(*thing){
		`{"PART":{"mode":"off"}}`:                         func(t *thing) { t.Part.Mode = "Off" },
		`{"spare":{"mode":"On"}}`:                         func(t *thing) { t.Spare = &part{Mode: "On"} },
		`{"parts":[{"mode":"Off"}]}`:                      func(t *thing) { t.Parts = []part{{Mode: "Off"}} },
		`{"labels":{"b":"2"},"key":"new"}`:                func(t *thing) { t.Labels, t.Key = map[string]string{"b": "2"}, "new" },
		`{"part":null,"parts":null,"labels": null}`:       func(*thing) {},
		`{"serial":1,"region":"x","color":"x","other":1}`: func(*thing) {},
	} {
		got, want := stored(), stored()
		edit(&want)
		if _, err := schema.Patch([]byte(body), &got, old); err != nil {
			t.Errorf("%s: %v", body, err)
		} else if diff := cmp.Diff(want, got); diff != "" {
			t.Errorf("%s: %s", body, diff)
		}
	}
}

func TestPutAfterReset(t *testing.T) {
	got := stored()
	schema.Reset(&got, thing{Part: part{Mode: "Off"}}, old)
	sent, err := schema.Put([]byte(`{"part":{"size":3}}`), &got, old)
	if err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(thing{Part: part{"Off", 3}, Serial: "s", Region: "r", Color: "red"}, got) + cmp.Diff(schema.Sent{"part": true, "part.size": true}, sent); diff != "" {
		t.Error(diff)
	}
}

func TestErrorsNameTheField(t *testing.T) {
	for body, want := range map[string]string{
		`[]`:                     "the body must be an object",
		`{"part":{"size":1.5}}`:  "part.size must be a whole number",
		`{"part":{"mode":"up"}}`: "part.mode must be one of On, Off",
		`{"parts":{}}`:           "parts must be an array",
		`{"parts":[null]}`:       "parts[0] must be an object",
		`{"parts":[{}]}`:         "parts[0].mode is required",
		`{"spare":{}}`:           "spare.mode is required",
		`{"labels":{"a":1}}`:     "labels must be an object whose members are each a string",
	} {
		if _, err := schema.Patch([]byte(body), new(stored()), old); err == nil || err.Error() != want {
			t.Errorf("%s gives %v, want %s", body, err, want)
		}
	}
}

func TestMarshal(t *testing.T) {
	for want, value := range map[string]any{
		`{"part":{"mode":"On","size":1},"parts":[{"mode":"On","size":2}],"labels":{"a":"1"},"serial":"s","region":"r"}`: stored(),
		`{"mode":"On","part":{"mode":""},"parts":[],"serial":"","region":""}`:                                           schema.Joined{part{Mode: "On"}, &thing{}},
		`[{},null]`: []any{struct{}{}, (*part)(nil)},
	} {
		if got, err := schema.Marshal(value, old); err != nil || string(got) != want {
			t.Errorf("got %s, %v; want %s", got, err, want)
		}
	}
}

func TestVersionIn(t *testing.T) {
	const set = "2019-01-01 2021-01-01-preview+ 2023-01-01+ !2024-01-01"
	for version, want := range map[schema.Version]bool{
		"2019-01-01": true, "2019-01-01-preview": false, "2021-01-01-preview": true, "2022-01-01": false,
		"2023-01-01": true, "2024-01-01": false, "2024-01-01-preview": true,
	} {
		if got := version.In(set); got != want || !version.In("") {
			t.Errorf("%s in %q is %t", version, set, got)
		}
	}
}

// What a body made of a value is shown, and sending that back changes nothing that is shown.
func FuzzPatch(f *testing.F) {
	f.Add(`{"part":{"mode":"off"},"parts":[{"mode":"On","size":2}],"labels":{"<":"\u0000"}}`)
	f.Add(`{"spare":{"MODE":"On"},"parts":[null]}`)
	f.Fuzz(func(t *testing.T, body string) {
		value := stored()
		if _, err := schema.Patch([]byte(body), &value, old); err != nil {
			return
		}
		shown, showErr := schema.Marshal(value, old)
		_, patchErr := schema.Patch(shown, &value, old)
		again, againErr := schema.Marshal(value, old)
		if err := errors.Join(showErr, patchErr, againErr); err != nil || string(again) != string(shown) {
			t.Errorf("%s became %s: %v", shown, again, err)
		}
	})
}
