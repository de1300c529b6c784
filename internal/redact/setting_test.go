package redact

import "testing"

// settingExamples maps file names to texts in which «guillemets» enclose what must be masked.
var settingExamples = map[string][]string{
	"main.go": {
		`"redis://:«abc»@cache:6379" "amqp://a@b.c:«p@s/s»@host/v"`,
		`"mongodb+srv://app:«a/b+c»@host/db?x=y@z" 'ftp://a:«it's»@host'`,
		`"jdbc:mysql://db/app?user=a&password=«abc»&ssl=1"`,
		`"Server=db;Password=«a b»;Timeout=3" "Pwd=«abc»;Uid=sa" "Host=a; Password='«a;b»'"`,
		`"https://host:8080/a@b" "http://[::1]:80/@a" "ssh://git@host:a/b" "http://host:${PORT}/@scope"`,
		`"postgres://%s:%s@%s" "a://u:${PW}@h" "a://u:{password}@h" "a://u:$PW@h" "a://u:****@h"`,
		`password := "not configuration"; x=1;password=input; url + "?password=" + pw`,
		`"app:«a@b:c»@tcp(db:3306)/app" "mysql://app:«abc»@tcp(db)/app" "%s:%s@tcp(%s)/app" "root@tcp(db)/" "${U:-app}:${PW}@tcp(db)/"`,
		`"host=db user=app password=«abc» sslmode=disable" "dbname=app password=%s" connect(host=h, user=u, password=pw, dbname=d)`,
		`"https://a/b?api_key=«0123456789abcdefghij»&access_token=«0123456789abcdefghij»" "?api_key=YOUR_OWN_API_KEY_GOES_HERE"`,
		`os.Setenv("A", "TESSERA_SESSION_ID=«00000000-0000-4000-8000-000000000000»") // TESSERA_SESSION_ID=$TOKEN`,
		`task-runner-configuration-loader sk-learn-compatible-estimators hf_hubdownloadwithretriesandprogress`,
	},
	"app.yml": {
		"password: «two words» # note\nuser: app",
		"a:\n  db_password: \"«a\\\"b»\"\n  secret: '«it''s»'\n  clientSecret: «12345»",
		"password: &pw «abc»\nother_password: *pw\napi-key: !!str «abc»",
		"private_key: |-\n  «one»\n\n    «two: 2»\nnext: 1",
		"- password: >\n    «folded»\n  user: app",
		"auth:\n  # password: «old»\n  user: app",
		"password:\u00A0«abc»\ndb_password:«abc»\nadmin password: «a, b»\nvolumes:\n- secret:/run",
		"password:\n  type: string\n  default: «abc»\ntoken:\n  value: «abc»\nuser:\n  value: app",
		"password:\n  «below»\nuser: app",
		"password: «one»\n  «two»\nuser: app",
		"api_keys:\n- «one»\n- «two»\nuser: app",
		"tokens: [\"«one»\", '«two»']\npasswords: [«a, b»]",
		"db: {user: app, password: «a b», port: 1}",
		"environment:\n  - DB_PASSWORD=«a b»\n  - \"SMTP_PASS_PROD=«abc»\"\n  - A=b",
		"run: deploy --password=«abc» --token «def» --user app",
		"# password: «old»\nAuthorization: «Bearer abc»",
		"env:\n- name: API_TOKEN\n  value: \"«abc»\"\n- name: HOST\n  value: db\n- value: «def»\n  name: DB_PASSWORD",
		"env:\n- name: DB_PASSWORD\n  valueFrom:\n    secretKeyRef: {name: db, key: password}\n- name: A\n  value: b",
		"kind: Secret\ndata:\n  url: «YWJj»\n  tls.crt: |\n    «abc»\ntype: Opaque\n---\nkind: ConfigMap\ndata:\n  url: abc",
		"kind: \"Secret\" # db\nstringData:\n  url: «abc»\n---\nkind: Secret \ndata:\n  a: «b»\n---\nkind: SecretStore\ndata:\n  a: b",
		"args:\n  - --password\n  - «abc»\n  - --token\n  - --verbose\ncommand: [\"redis-server\", \"--requirepass\", \"«abc»\"]",
		"- run: |\n    gh auth login --with-token\n- name: Next",
		"DB_PASSWORD_READONLY: «abc»\nAPI_TOKEN_V2: «abc»\npasswordAdmin: «abc»\nis_admin: ann\ndocument_root: /srv",
		"password: ${DB_PASSWORD:«fallback»}\nurl: ${API_TOKEN:-«abc»}",
		"password: ${DB_PASSWORD}\ntoken: ${{ secrets.TOKEN }}\nsecret: \"{{ vault_secret }}\"\npass: $PASS\npasswd: <%= ENV['A'] %>\npwd: ${env:A}",
		"password: !Ref Password\nsecret:\n  secretName: db\nid-token: write\npassword_file: /run/db\nmax_token: 4096\nuse_password: true",
		"password:\nuser: app\nbypass: cache\nimage: team/token:1.2\nkey: name\nsort_key: id\ndescription: the password to use",
	},
	"app.json": {
		`{"password":"«a\"b»","user":"app","accessToken" :` + "\n" + `"«abc»","pin_password":«1234»}`,
		`{"inner":"{\"secret\":\"«abc»\"}","Default":"Server=a;Password=«abc»;"}`,
		`[{"name":"DB_PASSWORD","value":"«abc»"},{"value":"«def»","key":"token"},{"name":"token"},{"name":"HOST","value":"db"}]`,
		`{"adminPassword": {"value": "«abc»"}, "user": {"value": "app"}}`,
		`{"args":["--api-key", "«abc»", "--port", "1"],"env":{"TESSERA_SESSION_ID":"«abc»"},"b":{"TESSERA_SESSION_ID":"${TESSERA_SESSION_ID:-}"}}`,
		`{"auths":{"host":{"auth":"«YTpi»"}}}`,
		`{"password":null,"secret":"","token":{"type":"string"},"auth-token":"^5.0.2","jsonwebtoken":"latest","required":["password","user"]}`,
	},
	"app.toml": {
		"password = \"«abc»\" # note\nsecret_key = '''\n«one»\n«two»\n'''\ndb = { user = \"a\", pass = \"«b c»\" }",
	},
	"app.properties": {
		"db.password=«a b#c»\nmail.password:«abc»\nkey.store.passphrase «abc»\nuser=app",
		"password=«one\\»\n  «two»\nuser=app",
		"password=«$2a$10$abc»\nsecret=«{noop}abc»\nother.secret=@db.secret@\n# Password of the user\npassword=\nuser=app",
	},
	"smb.conf":              {"bind password = «a b»\npassword\u00A0=\u00A0«abc»"},
	"redis.conf":            {"requirepass «abc»\nport 1"},
	"dir/.s3cfg":            {"secret_key = «abc»"},
	"kube/config":           {"    client-key-data: «YWJj»\n    token: «abc»"},
	"db.yml~":               {"password: «abc»"},
	"#db.yml#":              {"password: «abc»"},
	"db.properties-example": {"password=«abc»"},
	"db.yml.j2":             {"password: «abc»"},
	"phpunit.xml.dist":      {`<env name="DB_PASSWORD" value="«abc»"/>`},
	"Makefile":              {"TOKEN ?= «abc»\nsecret: build\n\tPGPASSWORD=«abc» psql"},
	"Dockerfile.release":    {"ENV A=b DB_PASSWORD=«abc» C=d\nENV API_KEY «a b»\nARG TOKEN\nENV X=1 \\\n  SECRET=\"«a b»\" \\\n  PASS=«abc» Y=2\nRUN passwd -d app"},
	"web.config": {
		"<a><Password>«abc»</Password><wsse:Password Type=\"text\">\n  «abc»\n</wsse:Password><secret><![CDATA[«a<b»]]></secret></a>",
		`<add key="ApiKey" value="«abc»"/><add value='«abc»' name="token"/><add key="Host" value="db"/>`,
		"<user\n  password=\"«a\\»\" name=\"b\"/><password value=\"«abc»\"/><property name=\"password\">«abc»</property>",
		"<name>db.password</name>\n<value>«abc»</value><key>Token</key> <string>«abc»</string>",
		`<add connectionString="Data Source=db;Password=«abc»" providerName="sql"/>`,
		`<password>${env.PW}</password><credentials><user>app</user></credentials><password/>text</a><input type="password" value="Go"/>`,
	},
	"main.tf": {
		"password = \"«abc»\"\nsecret = <<-EOT\n  «one»\n  EOT\nuser = \"app\"",
		"variable \"db_password\" {\n  description = \"Of the {main} user\"\n  default = \"«abc»\"\n}\nvariable \"region\" {\n  default = \"eu\"\n}",
		"password = var.password\ntoken = \"${var.token}\"\nvariable \"token\" {}\nvariable \"a\" { default = \"b\" }",
	},
	".pgpass": {"# host:port:db:user:password\ndb:5432:*:app:«a\\:b»"},
	"site/settings.py": {
		"SECRET_KEY = '«abc»'\nDB = {'PASSWORD': \"«abc»\"}\nTOKEN = os.getenv('API_TOKEN', '«abc»')",
		"PASSWORD = os.environ['PASSWORD']\nFIELDS = ['password', 'user']\npassword = input('Enter the password: ') or '«abc»'",
	},
	"settings_local.py": {
		"SECRET_KEY = os.environ.get('SECRET_KEY') or '«abc»'\ndb_password: str = '«abc»'\nAPI_KEY = b'«abc»'",
		"token: str\nconnect(password=pw, user='app')\nx = {'secret': a == 'b'}",
	},
	"config.local.ts":               {"const dbPassword: string = '«abc»'\nx = {secret: process.env.S ?? '«abc»', password: env.PW||'«abc»', token: t, a: b || 'c'}"},
	"config.inc.php":                {"$cfg['password'] = '«abc»';"},
	"config/initializers/devise.rb": {"config.secret_key = '«abc»'"},
	"config_parser.py":              {"password = 'code is not configuration'"},
	"app/build.gradle.kts":          {"storePassword = \"«abc»\""},
	"main.bicep":                    {"param adminPassword string = '«abc»'\nparam dbPassword string"},
	"group_vars/all":                {"db_password: «a b»"},
	"inventory/hosts":               {"web1 ansible_ssh_pass=«abc» ansible_user=app"},
	"Procfile":                      {"web: DB_PASSWORD=«abc» node app.js"},
	"_netrc":                        {"machine host login ann password «abc» account a"},
	"site/views.py":                 {"password = 'code is not configuration'"},
	"wp-config.php":                 {"define( 'DB_PASSWORD', '«abc»' );\n$db['pass'] = '«abc»';\nreturn ['secret' => '«abc»'];"},
	"bin/setenv.sh":                 {"export DB_PASSWORD=«abc»\nTOKEN=$(cat file)"},
	"build.gradle":                  {"storePassword '«abc»'\nkeyPassword System.getenv('PW')"},
}

func TestOnlySettingValuesAreMasked(t *testing.T) {
	for file, texts := range settingExamples {
		for _, text := range texts {
			assertMasked(t, file, text)
		}
	}
}

func TestEmbeddedConfigurationIsMasked(t *testing.T) {
	for file, texts := range embeddedExamples {
		for _, text := range texts {
			assertMasked(t, file, text)
		}
	}
}

func TestNonSecretValuesAreNotMasked(t *testing.T) {
	for file, texts := range nonSecretExamples {
		for _, text := range texts {
			assertMasked(t, file, text)
		}
	}
}
