/** How a file's text becomes arguments, variables and directories. beside-the-peer.test.ts runs these. */

const ARGS = { 'args.sh': '#!/bin/sh\nname=$1; shift; printf "<%s>\\n" "$@" > "$OUT/$name"\n' };
const raw = (strings) => String.raw(strings).replaceAll('\\${', '${');

export const TEXT_CASES = {
  'references are filled in once, before the shell': {
    files: { ...ARGS, '.env': 'BOTH=dotenv\nLATER="$BOTH/${BOTH}/$CALLERS"\n' },
    env: { BOTH: 'caller', CALLERS: 'c', TRICKY: '${CALLERS} $$', FILE: 'src/app.test.ts' },
    yaml: raw`
      environment: [OWN=own]
      processes:
        shell:
          command: ./args.sh shell '\${BOTH}' "$BOTH" '\${OWN}' "$OWN" '$$' '$\${OWN}' "$LATER" 'a\\b\/c\d'
        defaults:
          entrypoint: [./args.sh, defaults, "\${NONE:-d}", "\${NONE:?m}", "\${CALLERS:+p}", "\${NONE:-\${CALLERS}x}", "\${NONE=e}", "\${TRICKY}"]
        operators:
          command: ./args.sh operators \${FILE##*/} \${FILE#*.} \${FILE%.*} \${FILE%%.*} \${FILE/t/T} \${FILE//t/T} \${FILE:4:3} \${#FILE} \${CALLERS^^}
        variable:
          command: printenv KEPT SELF > $OUT/variable
          environment: ["KEPT=\${TRICKY}", SELF=$SELF:x]`,
    out: {
      shell: ['<dotenv>', '<caller>', '<>', '<own>', '<$>', '<${OWN}>', '<dotenv/dotenv/>', '<a\\b/c\\d>'],
      defaults: ['<d>', '<m>', '<c>', '<cx>', '<e>', '<${CALLERS} $$>'],
      operators: [
        '<app.test.ts>',
        '<test.ts>',
        '<src/app.test>',
        '<src/app>',
        '<src/app.Test.ts>',
        '<src/app.TesT.Ts>',
        '<app>',
        '<15>',
        '<C>',
      ],
      variable: ['${CALLERS} $$', '$SELF:x'],
    },
  },
  'disable_env_expansion leaves the text alone': {
    files: ARGS,
    yaml: raw`
      disable_env_expansion: true
      processes:
        a: { entrypoint: [./args.sh, a, '\${HOME}', '$$'] }`,
    out: { a: ['<${HOME}>', '<$$>'] },
  },
  'each source of variables is over the last': {
    files: {
      '.env': 'A=dotenv\nB=dotenv\nP=dotenv\n',
      '.pc_env': 'B=pc_env\nP=pc_env\n',
      'sub/own.env': 'E=file\nF=file\nFROM=$E\n',
    },
    env: { B: 'caller', C: 'caller' },
    yaml: `
      environment: [C=top, D=top]
      env_cmds: { D: "echo ' command '", E: echo command, FAILED: echo x; exit 1 }
      processes:
        a:
          command: echo $A $P $B $C $D $E $F $FROM [$FAILED] $PC_PROC_NAME $PC_REPLICA_NUM > $OUT/a
          working_dir: sub
          env_file: own.env
          environment: [F=own]
        b:
          command: echo [$A] $P > $OUT/b
          is_dotenv_disabled: true`,
    out: { a: ['dotenv pc_env caller top command file own file [] a 0'], b: ['[] pc_env'] },
  },
  "paths and .env start from the caller's directory, and -f finds no override": {
    files: {
      '.env': 'WHERE=caller',
      'conf/.env': 'WHERE=file',
      'sub/.keep': '',
      'process-compose.override.yaml': 'processes: { c: { command: touch $OUT/c } }',
      'conf/dev.yaml':
        'processes:\n  a: { command: echo $PWD $WHERE > $OUT/a }\n  b: { command: pwd > $OUT/b, working_dir: sub }',
    },
    args: ['-f', 'conf/dev.yaml'],
    out: { a: ['DIR caller'], b: ['DIR/sub'] },
  },
  'the shell is bash, and stdin is empty': {
    yaml: 'processes: { a: { command: "cat; [[ $0 == *bash ]] && echo bash > $OUT/a" } }',
    out: { a: ['bash'] },
  },
  'another shell, with its argument': {
    yaml: `
      shell: { shell_command: sh, shell_argument: -ec }
      processes:
        a: { command: "basename $0 > $OUT/a; false; echo on >> $OUT/a" }`,
    out: { a: ['sh'] },
  },
  'an override is merged by key': {
    files: {
      ...ARGS,
      'process-compose.override.yml': `
        environment: [B=over]
        processes:
          a: { command: echo $A $B $C $D > $OUT/a, environment: [D=over] }
          list: { entrypoint: [two] }
          stays: { disabled: false }
          returns: { is_disabled: "false" }
          added: { command: touch $OUT/added }`,
    },
    yaml: `
      environment: [A=base, B=base]
      processes:
        a: { command: exit 1, environment: [C=base, D=base] }
        list: { entrypoint: [./args.sh, list, one] }
        stays: { command: touch $OUT/stays, disabled: true }
        returns: { command: touch $OUT/returns, disabled: true }`,
    out: { a: ['base over base over'], list: ['<one>', '<two>'], returns: [], added: [] },
  },
  'several files, and both kinds of extends': {
    files: {
      'base/sub/.keep': '',
      'base/base.yaml': 'processes:\n  a: { command: pwd > $OUT/a }\n  b: { command: pwd > $OUT/b, working_dir: sub }',
      'last.yaml': 'processes: { child: { environment: [B=last] } }',
    },
    args: ['-f', 'process-compose.yaml', '--override', 'last.yaml'],
    yaml: `
      extends: base/base.yaml
      processes:
        grandchild: { extends: child, environment: [C=grandchild] }
        child: { extends: parent, environment: [B=child] }
        parent: { command: echo $A $B $C > $OUT/$PC_PROC_NAME, environment: [A=parent, B=parent, C=parent] }`,
    out: {
      a: ['DIR/base'],
      b: ['DIR/base/sub'],
      parent: ['parent parent parent'],
      child: ['parent last parent'],
      grandchild: ['parent last grandchild'],
    },
  },
  'a file that only extends another': {
    files: { 'dev.yaml': 'extends: base.yaml', 'base.yaml': 'processes: { a: { command: touch $OUT/a } }' },
    args: ['-f', 'dev.yaml'],
    out: { a: [] },
  },
  'a file in JSON': {
    files: { 'made.json': JSON.stringify({ processes: { a: { command: 'touch $OUT/a', depends_on: null } } }) },
    args: ['-f', 'made.json'],
    out: { a: [] },
  },
  'templates and replicas': {
    files: ARGS,
    yaml: `
      vars: { WHO: top, N: 1.50, OFF: false, DB: { port: 5432 }, LIST: [a, b] }
      processes:
        web:
          replicas: 2
          vars: { WHO: own }
          environment: ["PORT=80{{.PC_REPLICA_NUM}}"]
          command: echo {{.WHO}} $PC_PROC_NAME $PC_REPLICA_NUM $PORT > $OUT/web{{ .PC_REPLICA_NUM }}
        forms:
          command: >-
            ./args.sh forms {{.N}} {{.DB.port}} '{{.Name}}' {{or .NONE "other"}} {{if .OFF}}on{{else if eq .WHO "top"}}top{{end}}
            {{range .LIST}}-{{.}}{{end}} {{.DB.port | printf "%06d"}} a {{- /* nothing */ -}} b '{{"{{"}}' '{{.LIST}}'
        plain:
          command: ./args.sh plain '{{json .}}'
          is_template_disabled: true
        variables:
          command: >-
            ./args.sh variables {{$db := .DB}}{{$db.port}} {{range $i, $v := .LIST}}{{$i}}{{$v}}{{$.WHO}}{{end}}
            {{$last:="none"}}{{range $v := .LIST}}{{$last = $v}}{{$db := 1}}{{end}}{{$last}} {{$db.port}}
            {{range $k, $v := .DB}}{{$k}}={{$v}}{{end}} {{with $w := .WHO}}{{$w}}/{{.}}{{end}}`,
    out: {
      web0: ['own web 0 800'],
      web1: ['own web 1 801'],
      forms: ['<1.5>', '<5432>', '<<no value>>', '<other>', '<top>', '<-a-b>', '<005432>', '<ab>', '<{{>', '<[a b]>'],
      plain: ['<{{json .}}>'],
      variables: ['<5432>', '<0atop1btop>', '<b>', '<5432>', '<port=5432>', '<top/top>'],
    },
  },
  "what only Go's YAML parser takes": {
    files: ARGS,
    yaml: raw`
      processes:
        quoted:
          command: "./args.sh quoted \'a b\'
          c"# a comment
          disabled: no
        flow:
          entrypoint: [
          ./args.sh, flow,
          'x
        y'
          ]
          working_dir: ~
      ---
      processes: { second: { command: touch $OUT/second } }`,
    out: { quoted: ['<a b>', '<c>'], flow: ['<x y>'] },
  },
};
