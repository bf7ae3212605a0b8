import { strToU8, zipSync } from 'fflate';
import { describe, expect, test } from 'vitest';
import { modelFrom } from '../../src/cli/describe.ts';
import { mapEntries } from '../../src/maps/register-map.ts';
import { file, iobox } from '../support/process.ts';

const load = (content, options = {}, name = 'list.csv') => modelFrom(file(name, content), options);
const map = async (...args) => mapEntries(await load(...args));
/** Each row's space, address, type and raw preset. */
const brief = async (...args) =>
  (await load(...args)).table.rows
    .map(({ space, address, bit, type, preset }) =>
      [space, address, bit === undefined ? [] : `.${bit}`, type ?? [], preset ?? []].flat().join(' '),
    )
    .join(', ');

test.each([
  ['headings', 'Offset,Name\nInput Registers\n1,A\nPumps\n2,B\nCoils\n3,C', 'input 1, input 2, coil 3'],
  ['a heading that is only a group', 'Offset,Name\nInputs\n1,A', 'holding 1'],
  ['a title above the header', 'Input registers (FC04)\nOffset,Name\n1,A', 'input 1'],
  [
    'an offset that repeats the register',
    'Register,Offset,Name,Default\n40001,0,A,5\n30011,10,B,6',
    'holding 0 5, input 10 6',
  ],
  ['an offset that is one', 'Register,Offset,Name,Default\n40001,-40,A,5\n40002,-40,B,6', 'holding 0 45, holding 1 46'],
  ['a reference beside a wire address', 'Wire Address,Register,Name\n4,30005,A\n5,40006,B', 'input 4, holding 5'],
  ['a hex twin', 'Address,Hex,Name\n33000,80E8,A\n33001,80E9,B', 'holding 33000, holding 33001'],
  ['a twin that counts from 0', 'Register,Address (hex),Name\n1,0x00,A\n17,0x10,B', 'holding 0, holding 16'],
  ['a factor that divides', 'Offset,Name,Factor,Max,Default\n0,A,10,6553.5,2.5', 'holding 0 25'],
  ['a factor that multiplies', 'Offset,Name,Factor,Max,Default\n0,A,10,5000,250', 'holding 0 25'],
  ['raw limits', 'Offset,Name,Scale,Range,Default\n0,A,0.1,0-65535,25', 'holding 0 25'],
  [
    'scales in words',
    'Offset,Name,Scale,Default\n0,A,1/10,1.5\n1,B,÷100,1.5\n2,C,0.1V,1.5\n3,D,10^-1,2',
    'holding 0 15, holding 1 150, holding 2 15, holding 3 20',
  ],
  [
    "an accountant's minus",
    'Offset,Name,Type,Default\n0,A,i16,(10)\n1,B,i16,5-',
    'holding 0 i16 -10, holding 1 i16 -5',
  ],
  ['a gain', 'Offset,Name,Gain,Default\n0,A,10,1.5', 'holding 0 15'],
  [
    'decimals',
    'Offset,Name,Type,Decimals,Default\n0,A,u16,2,1.5\n1,B,float,2,1.5',
    'holding 0 u16 150, holding 1 f32 1.5',
  ],
  ['a scale in the unit', 'Offset,Name,Unit,Default\n0,A,0.1V,2300', 'holding 0 2300'],
  [
    'type words',
    'Offset,Name,Type\n0,A,ENUM8\n1,B,Unsigned 16-bit integer\n2,C,s8\n3,D,int32_t\n5,E,>f',
    'holding 0 u16, holding 1 u16, holding 2 i16, holding 3 i32, holding 5 f32',
  ],
  [
    'an end column',
    'Start Address,End Address,Name,Type\n40001,40004,A,string\n40005,,B,u16',
    'holding 0 string, holding 4 u16',
  ],
  ['bit rows', 'Offset,Name,Note\n7,Faults,\n,Bit 2,Too hot', 'holding 7, holding 7 .2'],
  ['a units row', 'Offset,Name,Max\n,,(raw)\n7,A,9', 'holding 7'],
  ['a name that begins with #', 'Name,Offset\n# a comment\n# of starts,3', 'holding 3'],
  ['an appendix with numbers', 'Offset,Name\n0,A\nFault codes\nCode,Meaning\n1,Hot\n2,Cold', 'holding 0'],
  ['no header', '0x0010;volts\n0x0012;amps', 'holding 16, holding 18'],
  ['titles in another language', 'Osoite,Nimi,Tyyppi\n30001,Paine,u16\n30002,Taso,i16', 'input 0 u16, input 1 i16'],
  ['a polling list', 'device,m,1\npoll,input_register,0,4,BE_BE\nref,volts,2,float32,r,V', 'input 2 f32'],
  [
    'rows of defaults',
    'Topic,Register,Format,FunctionCode\nDEFAULT,,>H,4\na,0\nDEFAULT,,>f\nb,2',
    'input 0 u16, input 2 f32',
  ],
  ['one slave', 'Slave,Offset,Name\n3,0,A\n7,1,B\n,2,C', 'holding 1, holding 2', { slave: '7' }],
  [
    'named columns',
    'A,B,C\n1,2,x\n3,4,y',
    'holding 2, holding 4',
    { columns: 'address:B,name:3', numbering: 'zero-based' },
  ],
  ['an ignored column', 'Offset,Name,Default\n0,A,5', 'holding 0', { columns: 'ignore:Default' }],
  ["a list's own types", 'Offset,Name,Type\n0,A,T7', 'holding 0 i32', { types: 't7:i32' }],
  ['bad rows, on request', 'Offset,Name,Type\n0,A,T7\n1,B,', 'holding 1', { badRows: 'skip' }],
])('%s', async (_name, content, expected, options) => expect(await brief(content, options)).toBe(expected));

test('a column of access is found under any title, and 0 to 0 is no limit', async () => {
  const access = async (title, yes, no) =>
    (await map(`Offset,Name,${title}\n0,A,${yes}\n1,B,${no}`)).map((row) => row.access);
  for (const column of [
    ['Kind', 'R/W', 'RO'],
    ['Writable', 'yes', 'no'],
    ['Read only', '', 'x'],
  ])
    expect(await access(...column)).toEqual(['rw', 'r']);
  expect((await map('Offset,Name,Min,Max\n0,A,0,0'))[0].range).toBe('0 to 65535');
});

test('repeated names are told apart, and a legacy code page is read on request', async () => {
  expect((await map('Offset,Name\n0,A\n1,A')).map(({ name }) => name)).toEqual(['A (holding 0)', 'A (holding 1)']);
  const cyrillic = Buffer.from('Offset,Name\n0,\xd2\xee\xea', 'latin1');
  expect((await map(cyrillic, { encoding: 'cp1251' }))[0].name).toBe('Ток');
});

test.each([
  ['Slave ID,Offset,Name\n3,0,A\n7,1,B', /--option slave=3 or --option slave=7/],
  ['Offset,Name,Type\n0,A,uint32le', /--option wordOrder=low-first or/],
  ['Offset,Name,Gain,Default\n0,A,10,25', /--option limits=scaled or --option limits=raw/],
  ['ID,Title,Size,Mode\n33000,A,u16,R\n33001,B,u16,R', /--option numbering=zero-based/],
  ['Register,Offset,Name\n40001,0,A\n40002,1,B\n40003,2,C\n40004,9,D', /row 5: 40004 and 9 are not the same/],
  ['A,B,C\n1,2,x\n3,4,y', /row 1: no title here says "address".*--option columns=/],
  [
    'Address,Name,Type\n5,A,T1\nx y,B,u16\n6,C,T2\n7,D,u16',
    /numbering=zero-based.*row 3: "x y" is not.*"T1".*"T2".*badRows=skip/s,
  ],
])('%j is asked about', (content, message) => expect(map(content)).rejects.toThrow(message));

test('map says how each column was taken, and what was assumed', async () => {
  const { stdout } = await iobox('map', file('a.csv', 'Offset,Nickname,Kind\n0,A,float'));
  expect(stdout).toMatch(
    /"Offset" as address, "Nickname" as name, "Kind" as type.*holding registers.*high word first/s,
  );
});

test("Home Assistant's YAML", async () => {
  const yaml = `
modbus:
  - host: !secret host
    sensors:
      - { name: A, address: 12, input_type: input, scale: 0.1, slave: 4 }
      - { name: B, address: 20, data_type: float32, swap: word_byte, slave: 4 }
      - { name: Same, address: 5, slave: 4 }
    switches: [{ name: C, address: 5, slave: 4 }, { name: D, address: 5, write_type: coil, slave: 4 }]
    climates: [{ name: E, address: 30, target_temp_register: 31, slave: 4 }]`;
  const model = await load(yaml, {}, 'ha.yaml');
  expect(model.table.address.preset).toBe(4);
  expect(
    mapEntries(model).map(({ space, address, type, wordOrder }) =>
      [space, address, type, wordOrder ?? ''].join(' ').trim(),
    ),
  ).toEqual([
    'holding 5 u16',
    'coil 5 bit',
    'holding 30 i16',
    'holding 31 i16',
    'input 12 i16',
    'holding 20 f32 low-first-swapped',
  ]);
});

describe('a workbook', () => {
  function workbook(sheets, more = '') {
    const names = Object.keys(sheets);
    const each = (make) => names.map((name, index) => make(name, index + 1)).join('');
    const cell = (text, column, row) => `<c r="${'ABCDE'[column]}${row}" t="inlineStr"><is><t>${text}</t></is></c>`;
    const rows = (csv) =>
      csv.split('\n').map(
        (line, at) =>
          `<row r="${at + 1}">${line
            .split(',')
            .map((text, column) => cell(text, column, at + 1))
            .join('')}</row>`,
      );
    const kind = 'http://schemas.openxmlformats.org/officeDocument/2006/relationships';
    const parts = {
      'xl/workbook.xml': `<workbook xmlns:r="${kind}"><sheets>${each((name, id) => `<sheet name="${name}" sheetId="${id}" r:id="r${id}"/>`)}</sheets></workbook>`,
      'xl/_rels/workbook.xml.rels': `<Relationships>${each((_name, id) => `<Relationship Id="r${id}" Type="${kind}/worksheet" Target="worksheets/sheet${id}.xml"/>`)}</Relationships>`,
      ...Object.fromEntries(
        names.map((name, index) => [
          `xl/worksheets/sheet${index + 1}.xml`,
          `<worksheet><dimension ref="A1:XFD1048576"/><sheetData>${rows(sheets[name]).join('')}${more}</sheetData></worksheet>`,
        ]),
      ),
    };
    return zipSync(Object.fromEntries(Object.entries(parts).map(([name, text]) => [name, strToU8(text)])), {
      level: 1,
    });
  }
  const read = (bytes, options) => brief(bytes, options, 'a.xlsx');
  const LIST = 'Offset,Name\n0,A';

  test('has its register sheets read together, however many rows it declares', async () => {
    const sheets = { Changes: 'Issue,Change\nA,First', Settings: LIST, 'Input registers': 'Offset,Name\n0,B' };
    expect(await read(workbook(sheets, '<row r="1048576"><c r="XFD1048576" s="0"/></row>'))).toBe('holding 0, input 0');
  });

  test('of two devices needs a sheet to be chosen', async () => {
    const bytes = workbook({ One: LIST, Two: 'Offset,Name\n0,B\n1,C' });
    await expect(read(bytes)).rejects.toThrow('--option sheet=');
    expect(await read(bytes, { sheet: 'two' })).toBe('holding 0, holding 1');
  });

  test('is refused if it is too large, or is none', async () => {
    await expect(read(workbook({ A: LIST }, ' '.repeat(65 << 20)))).rejects.toThrow('64 MB unpacked');
    await expect(read(workbook({ A: LIST }, '<row r="50000"><c r="XFD50000"><v>1</v></c></row>'))).rejects.toThrow(
      'cells',
    );
    await expect(read(LIST)).rejects.toThrow('cannot be read as a workbook');
  });
});
